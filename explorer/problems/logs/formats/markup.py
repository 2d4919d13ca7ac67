"""An XML parser that refuses entity definitions, which can unfold into gigabytes."""

from xml.parsers import expat

from explorer.base.errors import InputError


def guarded_parser() -> expat.XMLParserType:
    def refuse(name: str, system: str | None, public: str | None, has_definitions: int) -> None:
        if has_definitions:
            raise InputError(
                "The log defines XML entities, which are not read. Remove its DOCTYPE."
            )

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    return parser
