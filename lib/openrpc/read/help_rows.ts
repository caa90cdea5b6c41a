// Cuts a table of a help page into rows. The left column sketches the JSON. The right column has a
// note in brackets, and then prose:
//
//     1. blockhash    (string, required) The block to look at
//     2. verbosity    (numeric, optional, default=1) How much to show

import { tryParse } from "../../common/json.ts";
import type { Field } from "../model.ts";

export interface HelpRow {
  left: string;
  right: string;
}

/** What the right column says of a value. */
export interface RowFacts extends Omit<Field, "name" | "shape"> {
  /** The type in Core's words, such as "numeric or string". */
  type: string;
}

/** The left cell of a table's first row, with the padding up to the note. */
const FIRST_LEFT_CELL = /^.*?\S {4,}(?=\()/;

/** A note without its closing bracket. It captures the type, the need for it, and the default. */
const NOTE = /^\(([^,]*)(?:, (required|optional))?(?:, default=(.*))?$/s;

/** The right column starts at the same offset in every line of a table. */
export function splitRows(table: string): HelpRow[] {
  const lines = table.split("\n").filter((line) => line !== "");
  const leftWidth = FIRST_LEFT_CELL.exec(lines[0] ?? "")?.[0].length ?? Infinity;
  const rows: HelpRow[] = [];
  for (const line of lines) {
    const left = line.slice(0, leftWidth).trim();
    const right = line.slice(leftWidth).trimEnd();
    if (left !== "") {
      rows.push({ left, right });
    } else if (rows.length > 0) {
      // A line with a blank left cell continues the prose of the row above.
      rows[rows.length - 1].right += `\n${right}`;
    }
  }
  return rows;
}

/** The index of the bracket that closes the note. A default may hold brackets of its own. */
function findNoteEnd(right: string): number {
  let depth = 0;
  for (let index = 0; index < right.length; index++) {
    if (right[index] === "(") {
      depth++;
    } else if (right[index] === ")") {
      depth--;
      if (depth === 0) return index;
    }
  }
  return right.length;
}

/** Reads the right cell of a row. */
export function readRowFacts({ right }: HelpRow): RowFacts {
  const noteEnd = findNoteEnd(right);
  const [, type = "", need, defaultText] = NOTE.exec(right.slice(0, noteEnd)) ?? [];
  const description = right.slice(noteEnd + 1).trim();
  const facts: RowFacts = { type, optional: need === "optional", description };
  if (defaultText === undefined) return facts;

  const value = tryParse(defaultText);
  if (value === undefined) facts.defaultHint = defaultText;
  else facts.default = value;
  return facts;
}
