"""Reads XML into elements that know their line. Entities and external references are refused."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from designer.language import limits
from designer.language.errors import Place, StudyError
from designer.language.readers.files import Files

_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def error(self, message: str) -> StudyError:
        return StudyError(message, self.place)

    def required(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise self.error(f"<{self.tag}> has no '{attribute}'. Add it.")
        return self.attributes[attribute]

    def child(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)


class _Builder(ContentHandler):
    def __init__(self, file: str, parser: Any) -> None:
        super().__init__()
        self.file, self.parser = file, parser
        self.open = [Element("", {}, Place(file))]

    def startElement(self, name: str, attrs: Any) -> None:
        attributes = {key: value.strip() for key, value in attrs.items()}
        element = Element(name.rpartition(":")[2], attributes, Place(self.file, self.parser.getLineNumber()))
        if len(self.open) > limits.XML_NESTING:
            raise element.error(f"elements are nested over {limits.XML_NESTING} deep. Name the inner parts.")
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        element = self.open.pop()
        element.text = element.text.strip()

    def characters(self, content: str) -> None:
        if self.open[-1].text or not content.isspace():
            self.open[-1].text += content


def read_xml(files: Files, name: str, place: Place) -> Element:
    shown, data = files.read(name, place)
    match = _DECLARED_ENCODING.match(data)
    declared = match[1].decode().lower() if match else None
    # Editors change the encoding and leave the declaration: valid UTF-8 is hardly ever anything else.
    if declared and (declared.startswith("utf") or data.decode(errors="ignore").encode() == data):
        declared = None
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), files.decode(data, shown, declared), count=1)
    parser = create_parser()
    builder = _Builder(shown, parser)
    parser.setContentHandler(builder)
    try:
        parser.feed(text.encode(errors="replace") or b" ")
        parser.close()
    except SAXParseException as error:
        where = Place(shown, error.getLineNumber() or 1)
        raise StudyError(f"not valid XML: {error.getMessage()}. Check the tags here and above.", where) from None
    except DefusedXmlException:
        raise StudyError(
            "XML entities and external references are never followed. Remove the DOCTYPE and write their text out.",
            Place(shown, parser.getLineNumber()),
        ) from None
    return builder.open[0].children[0]
