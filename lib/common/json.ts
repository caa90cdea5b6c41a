// Reads and writes JSON without changing a value on the way.

import { ConfigError } from "./errors.ts";

/** The limit on nesting also ends the walk through a value that holds itself. */
const MAX_DEPTH = 512;
const INTEGER = /^-?\d+$/;

/** JSON text that {@linkcode stringifyExact} writes as it is. The caller vouches for it. */
export class RawJson {
  constructor(readonly text: string) {}
}

function refuse(what: string): never {
  throw new ConfigError(`Cannot write ${what} as JSON`);
}

function writeString(text: string): string {
  if (!text.isWellFormed()) refuse("a string with half of a surrogate pair");
  return JSON.stringify(text);
}

function writeArray(array: readonly unknown[], depth: number): string {
  const items: string[] = [];
  for (const item of array) items.push(writeValue(item, depth + 1));
  return `[${items.join(",")}]`;
}

function writeRecord(record: object, depth: number): string {
  const members: string[] = [];
  for (const [key, member] of Object.entries(record)) {
    if (member === undefined) continue;
    members.push(`${writeString(key)}:${writeValue(member, depth + 1)}`);
  }
  return `{${members.join(",")}}`;
}

/** The name of an object's built-in type, such as "Object", "Map" or "Promise". */
function builtInTypeOf(value: object): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -"]".length);
}

function writeObject(value: object, depth: number): string {
  if (value instanceof RawJson) return value.text;
  if (depth > MAX_DEPTH) refuse(`a value that holds itself or is nested over ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return writeArray(value, depth);
  if (ArrayBuffer.isView(value)) throw new ConfigError("Cannot write bytes as JSON: give hex");

  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return writeValue(toJSON.call(value), depth + 1);

  // JSON.stringify would write a Map, a Set, or a promise that nobody awaited as `{}`.
  const type = builtInTypeOf(value);
  if (type !== "Object") refuse(`a value of the type ${type}`);
  return writeRecord(value, depth);
}

function writeValue(value: unknown, depth: number): string {
  switch (typeof value) {
    case "string":
      return writeString(value);
    case "number":
      if (!Number.isFinite(value)) refuse(String(value));
      return String(value);
    case "bigint":
    case "boolean":
      return String(value);
    case "undefined":
      return "null";
    case "object":
      return value === null ? "null" : writeObject(value, depth);
    default:
      return refuse(`a ${typeof value}`);
  }
}

/**
 * Writes JSON that says what `value` says. A `bigint` is a plain integer. What `JSON.stringify`
 * would change in silence (NaN, Infinity, a Map, a promise) is refused with a `ConfigError`.
 *
 * @example
 * ```ts
 * import { stringifyExact } from "@btc-toolkit/btc";
 * console.log(stringifyExact({ sats: 9007199254740993n })); // {"sats":9007199254740993}
 * ```
 */
export function stringifyExact(value: unknown): string {
  return writeValue(value, 0);
}

/**
 * Parses JSON without rounding integers. Each integer under a key listed in `fields` becomes a
 * `bigint`, however small. Without `fields`, those that a `number` cannot hold do.
 *
 * @example
 * ```ts
 * import { parseExact } from "@btc-toolkit/btc";
 * console.log(parseExact('{"timeout":9007199254740993}')); // { timeout: 9007199254740993n }
 * ```
 */
export function parseExact(text: string, fields?: readonly string[]): unknown {
  return JSON.parse(text, (key: string, value: unknown, context?: { source?: string }) => {
    if (typeof value !== "number") return value;
    const wantsBigint = fields ? fields.includes(key) : !Number.isSafeInteger(value);
    if (!wantsBigint) return value;
    // `source` is the number as the text spells it, before any rounding.
    const source = context?.source ?? "";
    return INTEGER.test(source) ? BigInt(source) : value;
  });
}

/**
 * Gives the value of JSON text, or `undefined` if it is not JSON. The parser's error is dropped,
 * because it quotes the text, which may hold a secret.
 */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether `value` is what JSON calls an object. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
