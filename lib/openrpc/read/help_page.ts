// Reads the text of `help METHOD`: prose, then tables of two columns.

import { SpecError } from "../../common/errors.ts";
import { tryParse } from "../../common/json.ts";
import {
  type Field,
  field,
  type Method,
  type ObjectShape,
  type Param,
  type Shape,
  unionOf,
  type Variant,
} from "../model.ts";

interface Row {
  left: string;
  right: string;
}

const HEADING = /(?<=\n)\n(Arguments|Named Arguments|Result(?: \(.*\))?|Examples):(?:\n|$)/;
const MAX_DEPTH = 30;

/** The right column starts at one offset throughout. A blank left cell continues the row above. */
function toRows(section: string): Row[] {
  const lines = section.split("\n").filter((line) => line !== "");
  const offset = /^.*?\S {4,}(?=\()/.exec(lines[0] ?? "")?.[0].length ?? Infinity;
  const rows: Row[] = [];
  for (const line of lines) {
    const [left, right] = [line.slice(0, offset).trim(), line.slice(offset).trimEnd()];
    if (left !== "") rows.push({ left, right });
    else if (rows.length > 0) rows.at(-1)!.right += "\n" + right;
  }
  return rows;
}

/** Splits `(TYPE, optional, default=TEXT) prose`, where TEXT may hold brackets of its own. */
function readRight(right: string): Omit<Field, "name" | "shape"> & { type: string } {
  let end = 0;
  for (let depth = 0; end < right.length; end++) {
    if (right[end] === "(") depth++;
    else if (right[end] === ")" && --depth === 0) break;
  }
  const [, type = "", need, text] = /^\(([^,]*)(?:, (required|optional))?(?:, default=(.*))?$/s
    .exec(right.slice(0, end)) ?? [];
  const facts = { type, optional: need === "optional", description: right.slice(end + 1).trim() };
  if (text === undefined) return facts;
  const value = tryParse(text);
  return value === undefined ? { ...facts, defaultHint: text } : { ...facts, default: value };
}

function scalar(type: string, example: string): Shape {
  const [number, string]: Shape[] = [{ kind: "number" }, { kind: "string" }];
  switch (type) {
    case "string":
      return example === '"hex"' ? { kind: "string", hex: true } : string;
    case "numeric":
      return example === "xxx" ? { kind: "number", unit: "unix-time" } : number;
    case "boolean":
      return { kind: "boolean" };
    case "json null":
      return { kind: "null" };
    case "empty JSON object":
      return { kind: "object", fields: [] };
    case "json object":
      return { kind: "object", fields: [], rest: { kind: "any" } };
    case "json array":
      return { kind: "array", item: { kind: "any" } };
    case "numeric or string":
      return unionOf([{ kind: "number", unit: "BTC" }, string]);
    case "string or numeric":
    case "integer / string":
      return unionOf([number, string]);
    case "numeric or array": {
      const ends = ["0", "1"].map((name) => field(name, { kind: "number" }));
      return unionOf([number, { kind: "tuple", fields: ends }]);
    }
    default:
      return { kind: "any" };
  }
}

class Table {
  readonly #rows: Row[];
  #at = 0;

  constructor(section: string) {
    this.#rows = toRows(section);
  }

  get done(): boolean {
    return this.#at >= this.#rows.length;
  }

  /** Reads an argument, whose block starts on the row below its name. */
  argument(): Field {
    const { left, right } = this.#rows[this.#at++];
    const { type, ...facts } = readRight(right);
    const hasBlock = /^[[{]$/.test(this.#rows[this.#at]?.left ?? "");
    const shape = hasBlock ? this.#block(this.#rows[this.#at++].left, 0) : scalar(type, "");
    return { name: left.replace(/^\d+\. /, ""), shape, ...facts };
  }

  /** Reads a result, or a member of a block. */
  value(keyed: boolean, depth: number): Field {
    const { left, right } = this.#rows[this.#at++];
    const [, name = "", example = left] = (keyed && /^"(.*?)" ?: (.*)$/.exec(left)) || [];
    const { type, ...facts } = readRight(right);
    const opens = example === "{" || example === "[";
    const shape = opens ? this.#block(example, depth + 1) : scalar(type, example.replace(/,$/, ""));
    return { name, shape, ...facts };
  }

  #block(opener: string, depth: number): Shape {
    if (depth > MAX_DEPTH) throw new SpecError(`it is nested over ${MAX_DEPTH} deep`);
    const members: Field[] = [];
    let [repeats, elided] = [false, false];
    for (;;) {
      const row = this.#rows[this.#at];
      if (row === undefined) throw new SpecError(`a ${opener} is never closed`);
      if (!/^([\]}]|\.\.\.),?$/.test(row.left)) {
        members.push(this.value(opener === "{", depth));
        continue;
      }
      this.#at++;
      if (!row.left.startsWith("...")) break;
      if (row.left === "..." && row.right.trim() === "" && members.length > 0) repeats = true;
      else elided = true;
    }
    return opener === "{" ? toObject(members, repeats, elided) : toList(members, repeats, elided);
  }
}

function toObject(members: Field[], repeats: boolean, elided: boolean): ObjectShape {
  // Beside fixed keys, one in angle brackets stands for any key.
  const examples = members.filter(({ name }) => repeats || (elided && /^<.*>$/.test(name)));
  if (examples.length === 0) return { kind: "object", fields: members, ...elided && { elided } };
  const fields = members.filter((member) => !examples.includes(member));
  return { kind: "object", fields, rest: unionOf(examples.map(({ shape }) => shape)) };
}

function toList(members: Field[], repeats: boolean, elided: boolean): Shape {
  if (members.length === 0 && elided) {
    return { kind: "array", item: { kind: "object", fields: [], elided } };
  }
  if (repeats || elided) return { kind: "array", item: unionOf(members.map(({ shape }) => shape)) };
  return { kind: "tuple", fields: members.map((member, at) => ({ ...member, name: `${at}` })) };
}

function readArguments(section: string): Field[] {
  const table = new Table(section);
  const fields: Field[] = [];
  while (!table.done) fields.push(table.argument());
  return fields;
}

/** Reads one page. The usage line is ignored: authors override parts of it. */
export function readHelpPage(name: string, category: string, page: string): Method {
  const [top, ...parts] = (page + "\n").split(HEADING);
  const description = top.slice(top.indexOf("\n")).trim();
  let params: Param[] = [];
  const variants: Variant[] = [];
  try {
    for (let at = 0; at < parts.length && parts[at] !== "Examples"; at += 2) {
      const [heading, section] = [parts[at], parts[at + 1]];
      if (heading === "Arguments") {
        params = readArguments(section).map((each) => ({ ...each, aliases: [], named: false }));
      } else if (heading === "Named Arguments") {
        const holder = params.find((param) => param.description.startsWith("Options object"));
        if (holder === undefined) throw new SpecError("no argument holds its named arguments");
        holder.named = true;
        holder.shape = { kind: "object", fields: readArguments(section) };
      } else if (section.trim() !== "") {
        const { shape, description, optional } = new Table(section).value(false, 0);
        const condition = heading.slice("Result (".length, -1);
        variants.push({
          condition,
          description,
          shape: optional ? unionOf([shape, { kind: "null" }]) : shape,
        });
      }
    }
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw new SpecError(`Cannot read the help of ${name}: ${error.message}`);
  }
  if (variants.length === 0) {
    variants.push({ condition: "", description: "", shape: { kind: "any" } });
  }
  return { name, category, description, params, variants };
}
