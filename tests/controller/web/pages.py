"""What a person does on the dashboard and on a report."""

MARKUP = "<b>x</b>"


def shape(page, kind, name):
    """A router or link on the map."""
    return page.locator(f'#map [data-kind="{kind}"][data-name="{name}"]')


def click_link(page, name):
    box = shape(page, "link", name).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def tile(page, name):
    return page.locator(f'[data-tile="{name}"] .value')


def sign_in(page, token):
    page.get_by_label("API token").fill(token)
    press(page, "Sign in")


def highlighted_routers(page):
    """The routers that the highlighted path runs through, in order."""
    names = {
        router.get_attribute("transform"): router.get_attribute("data-name")
        for router in page.locator('#map [data-kind="router"]').all()
    }
    return [
        names[f"translate({place})"]
        for place in page.locator("#map .route").get_attribute("d")[1:].split("L")
    ]
