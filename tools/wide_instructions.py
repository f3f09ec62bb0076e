"""Check that only the AVX2 and AVX-512 kernels hold AVX instructions.

    python tools/wide_instructions.py EXTENSION.so ...

An inline function that wide kernels share with other code, such as one of the standard library, is
linked only once. If the linker took the wide copy, an older processor would crash on it.
"""

import re
import subprocess
import sys

FUNCTION = re.compile(r"[0-9a-f]+ <(.*)>:$")
# Every AVX instruction starts with v, and those on AVX-512's masks with k.
WIDE = re.compile(r"\s*[0-9a-f]+:\s+[vk][a-z]")


def wide_functions(extension: str) -> set[str]:
    command = ["objdump", "--disassemble", "--demangle", "--no-show-raw-insn", extension]
    found, function = set(), ""
    for line in subprocess.check_output(command, text=True).splitlines():
        if header := FUNCTION.match(line):
            function = header[1]
        elif WIDE.match(line):
            found.add(function)
    return found


if __name__ == "__main__":
    for extension in sys.argv[1:]:
        wide = wide_functions(extension)
        if leaks := sorted(name for name in wide if not re.search("avx(2|512)", name)):
            sys.exit(f"{extension} has AVX instructions in:\n" + "\n".join(leaks))
        print(f"{extension}: {len(wide)} functions use AVX, all of them wide kernels")
