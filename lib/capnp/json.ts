// JSON for any struct, as the C++ codec writes and reads it, with the annotations of json.capnp.

import { decodeBase64, encodeBase64 } from "../common/bytes.ts";
import { ConfigError } from "../common/errors.ts";
import { decodeHex, encodeHex } from "../common/hex.ts";
import { isRecord } from "../common/json.ts";
import { Builder, ROOT } from "./encoding/builder.ts";
import { constant, NO_CAPABILITIES, readPointer } from "./encoding/decode.ts";
import { Message } from "./encoding/reader.ts";
import { readScalar, writeScalar } from "./encoding/scalars.ts";
import { DEFAULT_LIMITS } from "./limits.ts";
import { type Field, isPointer, type StructType, type Type } from "./schema.ts";

type Members = Record<string, unknown>;

const MAX_DEPTH = 64;
const NOTHING = new Message(new Builder().finish(), DEFAULT_LIMITS).root;

function refuse(path: string, reason: string): never {
  throw new ConfigError(`Cannot convert ${path}: ${reason}`);
}

const nameOf = (field: Field): string => field.json?.name ?? field.name;
const own = (value: Members, key: string): unknown =>
  Object.hasOwn(value, key) ? value[key] : undefined;

/** The key of a field's value. The members of a union may all share one. */
const keyOf = (field: Field, { discriminator }: StructType): string =>
  field.tag === undefined ? nameOf(field) : discriminator?.valueName ?? nameOf(field);

/** What a field that is left out reads as. */
function defaultOf({ type, offset, default: given }: Field): unknown {
  if (offset === undefined) return {};
  if (!isPointer(type)) return readScalar(NOTHING.struct(), type, 0, given);
  if (given !== undefined) return constant(type, given as string);
  if (typeof type !== "string" && type.kind === "struct") return {};
  return readPointer(NOTHING, type, NO_CAPABILITIES);
}

function writeValue(type: Type, value: unknown, path: string, field?: Field): unknown {
  if (typeof type === "string") {
    if (type === "int64" || type === "uint64") return String(value);
    if (type.startsWith("float")) {
      const number = type === "float32" ? Math.fround(value as number) : value;
      return Number.isFinite(number) ? number : String(number);
    }
    if (type === "any") {
      return value === null ? null : refuse(path, "JSON has no form for AnyPointer");
    }
    if (type !== "data") return value;
    const [bytes, form] = [value as Uint8Array, field?.json?.data];
    return form ? (form === "hex" ? encodeHex : encodeBase64)(bytes) : [...bytes];
  }
  switch (type.kind) {
    case "enum":
      return type
        .jsonNames[typeof value === "string" ? type.names.indexOf(value) : value as number] ??
        value;
    case "list":
      return (value as unknown[]).map((item, at) =>
        writeValue(
          type.element,
          item ?? defaultOf({ name: "", type: type.element, offset: 0 }),
          `${path}[${at}]`,
        )
      );
    case "struct":
      return Object.fromEntries(writeMembers(type, value as Members, "", path));
    default:
      return value === null ? null : refuse(path, "JSON has no form for a capability");
  }
}

function writeMembers(
  type: StructType,
  value: Members,
  prefix: string,
  path: string,
): [string, unknown][] {
  const union = type.fields.filter(({ tag }) => tag !== undefined);
  const chosen =
    union.find(({ name }) => value[type.which] === name || own(value, name) !== undefined) ??
      union.find(({ tag }) => tag === 0);
  const plain = type.fields.filter(({ tag }) => tag === undefined);
  return [...plain, ...chosen ? [chosen] : []].flatMap((field): [string, unknown][] => {
    const given = own(value, field.name);
    const isUnset = given == null && field.offset !== undefined && isPointer(field.type);
    if (isUnset && field !== chosen) return [];
    const tagName = field === chosen ? type.discriminator?.name : undefined;
    const tag: [string, unknown][] = tagName === undefined
      ? []
      : [[prefix + tagName, nameOf(field)]];
    const [member, inner, flatten] = [
      given ?? defaultOf(field),
      `${path}.${field.name}`,
      field.json?.flatten,
    ];
    if (flatten !== undefined) {
      return [
        ...tag,
        ...writeMembers(field.type as StructType, member as Members, prefix + flatten, inner),
      ];
    }
    if (field.type === "void" && tag.length > 0) return tag;
    return [...tag, [prefix + keyOf(field, type), writeValue(field.type, member, inner, field)]];
  });
}

function readData(json: unknown, path: string, form: string | undefined): Uint8Array {
  const isByte = (each: unknown): boolean => typeof each === "number" && (each & 255) === each;
  if (!form) {
    return Array.isArray(json) && json.every(isByte)
      ? Uint8Array.from(json)
      : refuse(path, "expected bytes");
  }
  try {
    return (form === "hex" ? decodeHex : decodeBase64)(typeof json === "string" ? json : "?");
  } catch {
    return refuse(path, `expected ${form}`);
  }
}

function readNumber(type: Type, json: unknown): unknown {
  if (type === "float32" || type === "float64") {
    const isNumeric = typeof json === "string" && /^-?(Infinity|[\d.][\d.eE+-]*)$|^NaN$/.test(json);
    return json === null ? NaN : isNumeric ? Number(json) : json;
  }
  const isWide = type === "int64" || type === "uint64";
  const isInteger = typeof json === "string"
    ? /^-?\d{1,20}$/.test(json)
    : Number.isSafeInteger(json);
  return isInteger && type !== "bool" ? (isWide ? BigInt : Number)(json as string) : json;
}

function readValue(type: Type, json: unknown, path: string, depth: number, field?: Field): unknown {
  if (depth > MAX_DEPTH) refuse(path, `it is nested over ${MAX_DEPTH} deep`);
  if (type === "void" || (json === null && isPointer(type))) return null;
  if (type === "text") return typeof json === "string" ? json : refuse(path, "expected a string");
  if (type === "data") return readData(json, path, field?.json?.data);
  if (typeof type !== "string" && type.kind === "list") {
    if (!Array.isArray(json)) refuse(path, "expected an array");
    return json.map((item, at) => readValue(type.element, item, `${path}[${at}]`, depth + 1));
  }
  if (typeof type !== "string" && type.kind === "struct") {
    return readMembers(
      type,
      isRecord(json) ? json : refuse(path, "expected an object"),
      "",
      path,
      depth + 1,
    ) ?? {};
  }
  if (isPointer(type)) refuse(path, "JSON has no form for a capability or AnyPointer");
  const value = typeof type !== "string" && type.kind === "enum"
    ? type.names[type.jsonNames.indexOf(json as string)] ?? (typeof json === "number" && json)
    : readNumber(type, json);
  const expected = writeScalar(SCRATCH, ROOT, type, 0, value);
  return expected ? refuse(path, `expected ${expected}`) : value;
}

/** Writing a value is how it is checked. */
const SCRATCH = new Builder();

/**
 * Gives `undefined` if `json` has no key of this struct. Unknown keys are passed over, as in C++.
 */
function readMembers(
  type: StructType,
  json: Members,
  prefix: string,
  path: string,
  depth: number,
): Members | undefined {
  if (depth > MAX_DEPTH) refuse(path, `it is nested over ${MAX_DEPTH} deep`);
  const tagName = type.discriminator?.name;
  const tag = tagName === undefined ? undefined : own(json, prefix + tagName);
  const value: Members = {};
  for (const field of type.fields) {
    const [inner, flatten] = [`${path}.${field.name}`, field.json?.flatten];
    const isTagged = field.tag !== undefined && tag !== undefined;
    if (isTagged && tag !== nameOf(field)) continue;
    const given = own(json, prefix + keyOf(field, type));
    let member = flatten !== undefined
      ? readMembers(field.type as StructType, json, prefix + flatten, inner, depth + 1)
      : given === undefined
      ? undefined
      : readValue(field.type, given, inner, depth, field);
    if (isTagged) member ??= flatten === undefined ? defaultOf(field) : {};
    if (member === undefined) continue;
    if (field.tag !== undefined) {
      if (type.which in value) {
        refuse(path, `${value[type.which]} and ${field.name} are of one union`);
      }
      value[type.which] = field.name;
    }
    value[field.name] = member;
  }
  if (tag !== undefined && !(type.which in value)) refuse(path, `${tagName} names no member`);
  return Object.keys(value).length > 0 ? value : undefined;
}

/**
 * Gives a struct as a value for `JSON.stringify`. 64-bit integers, NaN and the infinities become
 * strings, and pointers that are unset are left out.
 */
export function toJson<In>(type: StructType<unknown, In>, value: NoInfer<In>): unknown {
  return writeValue(type, value, type.name);
}

/** Reads a struct from what `JSON.parse` gave. An error names the place of the wrong value. */
export function fromJson<In>(type: StructType<unknown, In>, json: unknown): In {
  return (readValue(type, json, type.name, 0) ?? {}) as In;
}
