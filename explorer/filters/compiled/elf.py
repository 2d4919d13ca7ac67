"""Loads a kernel's object file on x86-64 Linux without LLVM, which is slow to import and large.

A kernel has only code and constants, which refer to each other by their distances. The names of
the fields are those of the ELF specification.
"""

import ctypes
import mmap
import struct
import sys
from typing import NamedTuple

_X86_64 = b"\x7fELF\x02\x01", 62
_SHT_PROGBITS, _SHT_SYMTAB, _SHT_RELA = 1, 2, 4
_SHF_WRITE, _SHF_ALLOC = 1, 2
_R_X86_64_PC32, _R_X86_64_PLT32 = 2, 4


class _Section(NamedTuple):
    type: int
    flags: int
    offset: int
    size: int
    link: int
    info: int


def loaded(binary: bytes) -> tuple[int, object] | None:
    """As ``llvm.loaded``. None if the file or the system needs more than is done here."""
    if sys.platform != "linux" or not (found := _linked(binary)):
        return None
    image, start = found
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    memory.write(image)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    place, size = ctypes.c_void_p(address), ctypes.c_size_t(len(image))
    refused = ctypes.CDLL(None).mprotect(place, size, mmap.PROT_READ | mmap.PROT_EXEC)
    return None if refused else (address + start, memory)


def _linked(binary: bytes) -> tuple[bytearray, int] | None:
    """The file with its distances filled in, and where ``kernel`` starts in it.

    The sections stay where they are, as LLVM has aligned them within the file.
    """
    magic, machine, table, count = struct.unpack_from("<6s12xH20xQ12xH", binary)
    if (magic, machine) != _X86_64:
        return None
    headers = struct.iter_unpack("<4xIQ8xQQII16x", binary[table : table + 64 * count])
    sections = [_Section(*header) for header in headers]
    used = {i: x for i, x in enumerate(sections) if x.flags & _SHF_ALLOC}
    if any(x.type != _SHT_PROGBITS or x.flags & _SHF_WRITE for x in used.values()):
        return None

    def entries(section: _Section, layout: str) -> list[tuple[int, ...]]:
        return list(struct.iter_unpack(layout, binary[section.offset :][: section.size]))

    [symbol_table] = (x for x in sections if x.type == _SHT_SYMTAB)
    symbols, image = entries(symbol_table, "<I2xHQ8x"), bytearray(binary)
    for section in (x for x in sections if x.type == _SHT_RELA):
        for offset, kind, symbol, addend in entries(section, "<QIIq"):
            _, home, value = symbols[symbol]
            if kind not in (_R_X86_64_PC32, _R_X86_64_PLT32) or home not in used:
                return None
            place = sections[section.info].offset + offset
            struct.pack_into("<i", image, place, used[home].offset + value + addend - place)
    names = sections[symbol_table.link].offset
    [(_, home, value)] = (x for x in symbols if binary.startswith(b"kernel\0", names + x[0]))
    return image, used[home].offset + value
