import { ConfigError } from "./errors.ts";

const MAX_DEPTH = 512;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** JSON text that {@linkcode stringifyExact} writes as it is. The caller vouches for it. */
export class RawJson {
  constructor(readonly text: string) {}
}

function refuse(what: string): never {
  throw new ConfigError(`Cannot write ${what} as JSON`);
}

function quote(text: string): string {
  if (LONE_SURROGATE.test(text)) refuse("a string with half of a surrogate pair");
  return JSON.stringify(text);
}

function writeObject(value: object, depth: number): string {
  if (value instanceof RawJson) return value.text;
  if (depth > MAX_DEPTH) refuse(`a value that holds itself or is nested over ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => write(item, depth + 1))}]`;
  if (ArrayBuffer.isView(value)) throw new ConfigError("Cannot write bytes as JSON: give hex");
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return write(toJSON.call(value), depth + 1);
  // JSON.stringify would write a Map, a Set or a forgotten `await` as `{}`.
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== "Object") refuse(`a value of the type ${kind}`);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([key, member]) => `${quote(key)}:${write(member, depth + 1)}`)}}`;
}

function write(value: unknown, depth: number): string {
  switch (typeof value) {
    case "string":
      return quote(value);
    case "number":
      return Number.isFinite(value) ? String(value) : refuse(String(value));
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
 */
export function stringifyExact(value: unknown): string {
  return write(value, 0);
}

/**
 * Parses JSON without rounding integers. Each integer under a key listed in `fields` becomes a
 * `bigint`, however small. Without `fields`, those that a `number` cannot hold do.
 *
 * @example
 * ```ts
 * import { parseExact } from "@btc-toolkit/btc";
 * parseExact('{"timeout":9223372036854775807}', ["timeout"]); // { timeout: 9223372036854775807n }
 * ```
 */
export function parseExact(text: string, fields?: readonly string[]): unknown {
  return JSON.parse(text, (key: string, value: unknown, context?: { source?: string }) => {
    if (typeof value !== "number") return value;
    const wanted = fields ? fields.includes(key) : !Number.isSafeInteger(value);
    const source = context?.source ?? "";
    return wanted && /^-?\d+$/.test(source) ? BigInt(source) : value;
  });
}

/** The value of JSON text, or `undefined` if it is not JSON. The parser's error would quote it. */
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
