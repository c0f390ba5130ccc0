"""Rewords the program's messages for a caller who passed arguments, and not files."""

from __future__ import annotations

import os
import re
from typing import Any, NamedTuple

SWITCHES = (
    "output-feedback|free-diagonal|polish|no-enumeration|c-float|refine"
    "|common|schedule|worst-case|margins|sensitivity"
    "|resume|relative|no-labels|warm-start"
)
CHOICES = (
    r"(?:weighted-|block-)?(?:l0|l1|block|card|log)|entries|links|sensors|actuators"
    r"|newton|fista|ista|bb|admm|metric|prune|grasp|ispa|lqr"
    r"|adaptive|learned|nmse|gap|objective"
)
FLAG = r"(?<![\w/-])(?<!unknown flag )--"
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
VALUE = r"[^\s,;]*[^\s,;.)](?:,\d[\d.]*)*"

# What a remedy for a file becomes, in this order, where the caller passed arrays.
FOR_ARRAYS = (
    (r"; if the file lists matrices by columns[^;\n]*(?:(;) if not,)?", r"\1"),
    (r"\b([A-Z]\w?)( is [^;]*); save its transpose", r"\1\2; pass \1.T"),
    (r", as a list of rows if it is JSON", ""),
    (r"check the file, or name [^;]*=NAME", "check its shape"),
    (r", or replace it, as in --var \w+=1", ""),
    (r"name (the [\w ]+) with --var (\w+)=NAME", r"pass \1 as \2"),
    (r"\bsave\b(?= its| that| it| D)", "pass"),
    (r"\bthe file\b", "it"),
    (r"\b(line \d+) \(\d+\)", r"\1"),  # its id is its index
    (r'\bline \d+ \("(\w+\[[\d,:]+\])"\)', r"\1"),  # it is in a stack
    (r"; or, if it is something else, pass --ignore (?:[ABCQR]|Sx|B1)\b", ""),
)


class Wording(NamedTuple):
    """Knows what the caller passed."""

    plant_is_file: bool = False
    folder: str | None = None  # holds a file for each argument, named after it

    def message(self, text: str) -> str:
        if self.folder:
            folder = re.escape(self.folder + os.sep)
            text = re.sub(rf"{folder}plant\.jsonl?(: |, )", "", text)
            text = re.sub(rf"(the \w+) in {folder}\w+\.json", r"\1", text)
            text = re.sub(rf"{folder}(\w+)\.jsonl?", r"\1", text)
        if not self.plant_is_file:
            for pattern, replacement in FOR_ARRAYS:
                text = re.sub(pattern, replacement, text)
            text = re.sub(r"\bline (\d+)", lambda m: f"plants[{int(m[1]) - 1}]", text)
        text = re.sub(rf"{FLAG}var '?(\w+)=({VALUE})", self.variable, text)
        text = re.sub(rf"{FLAG}ignore ({VALUE})", r'ignore="\1"', text)
        text = re.sub(rf"{FLAG}({SWITCHES})\b", lambda m: f"{keyword(m)}=True", text)
        values = rf"(?:[ =]({CHOICES}|\d[\w.:+-]*\w|\d|\"[^\"]*\")(?![\w-]))?"
        text = re.sub(rf"{FLAG}([a-z][a-z-]*){values}", assignment, text)
        unknown = r"unknown flag --([\w-]+)"
        return re.sub(unknown, lambda m: f"{keyword(m)} is no argument ({m[0]})", text)

    def variable(self, found: re.Match[str]) -> str:
        name, value = found[1], found[2].rstrip("'")
        if re.fullmatch(rf"{NUMBER}(,{NUMBER})+", value):
            value = f"[{value.replace(',', ', ')}]"
        elif self.plant_is_file or name == "list_axis":
            value = literal(value)
        return f'var={{"{name}": {value}}}' if self.plant_is_file else f"{name}={value}"

    def answer(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Rewords the messages in an object of the program's JSON."""
        for key in fields.keys() & {"error", "judged_against"}:
            fields[key] = self.message(fields[key])
        if fields.get("warnings"):
            fields["warnings"] = [self.message(each) for each in fields["warnings"]]
        return fields


def keyword(flag: re.Match[str]) -> str:
    return "from_" if flag[1] == "from" else flag[1].replace("-", "_")


def literal(value: str) -> str:
    return value if re.fullmatch(rf'{NUMBER}|".*"', value) else f'"{value}"'


def assignment(flag: re.Match[str]) -> str:
    return f"{keyword(flag)}={literal(flag[2])}" if flag[2] else keyword(flag)
