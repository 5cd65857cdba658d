RING = "a,b,capacity_mbps\nAsh,Elm,1000\nElm,Fig,1000\nFig,Yew,1000\nYew,Ash,1000\n"


def links(imported):
    return [(link.name, link.cards, link.card_capacity_mbps) for link in imported.scenario.links]


def says(noted, *phrases):
    return all(any(phrase in note for note in noted.notes) for phrase in phrases)
