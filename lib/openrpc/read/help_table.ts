// Reads the rows of a help page's table into shapes. An object or an array is a block of rows:
//
//     {                     (json object)
//       "hash" : "hex",     (string) The hash of the block
//       "tx" : [            (json array) Its transactions
//         "hex",            (string) A txid
//         ...
//       ]
//     }

import { SpecError } from "../../common/errors.ts";
import {
  type Field,
  makeField,
  objectOf,
  type ObjectShape,
  type Shape,
  unionOf,
} from "../model.ts";
import { type HelpRow, readRowFacts, splitRows } from "./help_rows.ts";

const MAX_BLOCK_DEPTH = 30;

/** The left cell of an object's member. It captures the key and the sample of the value. */
const MEMBER_ROW = /^"(.*?)" ?: (.*)$/;
const CLOSING_ROW = /^[\]}],?$/;
const ELLIPSIS_ROW = /^\.\.\.,?$/;

/** The samples by which Core's help shows a hex string and a Unix time. */
const HEX_SAMPLE = '"hex"';
const TIME_SAMPLE = "xxx";

/** What stands between a pair of brackets. */
interface BlockContents {
  members: Field[];
  /** A bare "..." follows the members, so they are examples of what may repeat. */
  repeats: boolean;
  /** A "..." stands for members that the docs leave out. */
  isElided: boolean;
}

/** The shape of a value that takes one row, from its type in Core's words and its sample. */
function singleRowShape(type: string, sample: string): Shape {
  switch (type) {
    case "string":
      return sample === HEX_SAMPLE ? { kind: "string", isHex: true } : { kind: "string" };
    case "numeric":
      return sample === TIME_SAMPLE ? { kind: "number", unit: "unix-time" } : { kind: "number" };
    case "boolean":
      return { kind: "boolean" };
    case "json null":
      return { kind: "null" };
    case "empty JSON object":
      return objectOf([]);
    case "json object":
      return { kind: "object", fields: [], rest: { kind: "any" } };
    case "json array":
      return { kind: "array", item: { kind: "any" } };
    case "numeric or string":
      // This is how Core describes an amount.
      return unionOf([{ kind: "number", unit: "BTC" }, { kind: "string" }]);
    case "string or numeric":
    case "integer / string":
      return unionOf([{ kind: "number" }, { kind: "string" }]);
    case "numeric or array": {
      // This is how Core describes a range, which is its end alone or both of its ends.
      const ends = [makeField("0", { kind: "number" }), makeField("1", { kind: "number" })];
      return unionOf([{ kind: "number" }, { kind: "tuple", fields: ends }]);
    }
    default:
      return { kind: "any" };
  }
}

function objectShape({ members, repeats, isElided }: BlockContents): ObjectShape {
  // Beside fixed keys, a key in angle brackets stands for any key.
  const examples = members.filter(({ name }) => repeats || (isElided && /^<.*>$/.test(name)));
  if (examples.length > 0) {
    const fields = members.filter((member) => !examples.includes(member));
    return { kind: "object", fields, rest: unionOf(examples.map(({ shape }) => shape)) };
  }
  return isElided ? { kind: "object", fields: members, isElided } : objectOf(members);
}

function arrayShape({ members, repeats, isElided }: BlockContents): Shape {
  if (isElided && members.length === 0) {
    return { kind: "array", item: { kind: "object", fields: [], isElided } };
  }
  if (isElided || repeats) {
    return { kind: "array", item: unionOf(members.map(({ shape }) => shape)) };
  }
  const fields = members.map((member, index) => ({ ...member, name: String(index) }));
  return { kind: "tuple", fields };
}

function opensBlock(text: string | undefined): boolean {
  return text === "{" || text === "[";
}

/** Reads the rows of one table from top to bottom. */
class HelpTableReader {
  readonly #rows: HelpRow[];
  #index = 0;

  constructor(table: string) {
    this.#rows = splitRows(table);
  }

  /** The row that comes next, or `undefined` at the end of the table. */
  peek(): HelpRow | undefined {
    return this.#rows[this.#index];
  }

  #takeRow(): HelpRow {
    const row = this.#rows[this.#index];
    this.#index++;
    return row;
  }

  /** Reads a numbered argument. If it has a block, that opens on the row below its name. */
  readArgument(): Field {
    const row = this.#takeRow();
    const name = row.left.replace(/^\d+\. /, "");
    const { type, ...facts } = readRowFacts(row);
    const shape = opensBlock(this.peek()?.left)
      ? this.#readBlock(this.#takeRow().left, 0)
      : singleRowShape(type, "");
    return { name, shape, ...facts };
  }

  /** Reads a result or a member of a block. If it has a block, that opens on its own row. */
  readValue(hasKey: boolean, depth: number): Field {
    const row = this.#takeRow();
    const member = hasKey ? MEMBER_ROW.exec(row.left) : null;
    const name = member ? member[1] : "";
    const sample = member ? member[2] : row.left;
    const { type, ...facts } = readRowFacts(row);
    const shape = opensBlock(sample)
      ? this.#readBlock(sample, depth + 1)
      : singleRowShape(type, sample.replace(/,$/, ""));
    return { name, shape, ...facts };
  }

  /** Reads the rows after an opening bracket, up to and including the closing one. */
  #readBlock(bracket: string, depth: number): Shape {
    if (depth > MAX_BLOCK_DEPTH) throw new SpecError(`it is nested over ${MAX_BLOCK_DEPTH} deep`);
    const isObject = bracket === "{";
    const contents: BlockContents = { members: [], repeats: false, isElided: false };
    while (true) {
      const row = this.peek();
      if (row === undefined) throw new SpecError(`a ${bracket} is never closed`);
      if (CLOSING_ROW.test(row.left)) {
        this.#takeRow();
        return isObject ? objectShape(contents) : arrayShape(contents);
      }
      if (ELLIPSIS_ROW.test(row.left)) {
        this.#takeRow();
        const isBare = row.left === "..." && row.right.trim() === "";
        if (isBare && contents.members.length > 0) contents.repeats = true;
        else contents.isElided = true;
      } else {
        contents.members.push(this.readValue(isObject, depth));
      }
    }
  }
}

/** Reads the table under "Arguments" or "Named Arguments". */
export function readArgumentTable(table: string): Field[] {
  const reader = new HelpTableReader(table);
  const fields: Field[] = [];
  while (reader.peek() !== undefined) fields.push(reader.readArgument());
  return fields;
}

/** Reads the table under "Result". The field that it gives has no name. */
export function readResultTable(table: string): Field {
  return new HelpTableReader(table).readValue(false, 0);
}
