"""XML without entity tricks or namespaces."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from planner.errors import InputError
from planner.files.text import FilePath


def parse_xml(text: str, source: FilePath) -> Element:
    try:
        root: Element = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"{source}: not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{source}: XML that declares entities is refused") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
