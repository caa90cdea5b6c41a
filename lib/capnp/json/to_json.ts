// Turns a struct into JSON, as the C++ codec writes it.

import { encodeBase64 } from "../../common/bytes.ts";
import { encodeHex } from "../../common/hex.ts";
import { type EnumType, type Field, isPointer, type StructType, type Type } from "../schema.ts";
import {
  defaultOfField,
  defaultOfType,
  jsonKey,
  jsonName,
  ownProperty,
  type PlainObject,
  throwUnconvertible,
} from "./fields.ts";
import { unwrapJson } from "./json_value.ts";

type JsonEntry = [key: string, value: unknown];

/** The names of the structs in which a default stands in for a union's member, at this moment. */
const filledUnions = new Set<string>();

/**
 * Gives a struct as a value for `JSON.stringify`. 64-bit integers, NaN and the infinities become
 * strings, and pointers that are unset are left out.
 *
 * @example
 * ```ts
 * import { struct, toJson } from "@btc-toolkit/btc/capnp";
 *
 * const Coin = struct({ name: "Coin", words: 1, pointers: 0 }, () => [
 *   { name: "sats", type: "uint64", offset: 0 },
 * ]);
 * console.log(JSON.stringify(toJson(Coin, { sats: 5000n }))); // {"sats":"5000"}
 * ```
 */
export function toJson<In>(type: StructType<unknown, In>, value: NoInfer<In>): unknown {
  return valueToJson(type, value, type.name);
}

/** `field` is the field that holds the value. An element of a list has none. */
function valueToJson(type: Type, value: unknown, path: string, field?: Field): unknown {
  if (typeof type === "string") return builtInToJson(type, value, path, field);
  switch (type.kind) {
    case "enum":
      return enumToJson(type, value as string | number);
    case "list":
      return (value as unknown[]).map((item, index) =>
        valueToJson(type.element, item ?? defaultOfType(type.element), `${path}[${index}]`)
      );
    case "struct":
      if (type.isJsonValue) return unwrapJson(value as PlainObject, path, 0);
      return Object.fromEntries(structEntries(type, value as PlainObject, "", path));
    case "interface":
      if (value !== null) throwUnconvertible(path, "JSON has no form for a capability");
      return null;
  }
}

function builtInToJson(type: string, value: unknown, path: string, field?: Field): unknown {
  switch (type) {
    case "int64":
    case "uint64":
      return String(value);
    case "float32":
      return floatToJson(Math.fround(value as number));
    case "float64":
      return floatToJson(value as number);
    case "data":
      return dataToJson(value as Uint8Array, field?.json?.data);
    case "any":
      if (value !== null) throwUnconvertible(path, "JSON has no form for AnyPointer");
      return null;
    default:
      return value;
  }
}

function floatToJson(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

function dataToJson(bytes: Uint8Array, form: "base64" | "hex" | undefined): string | number[] {
  if (form === "hex") return encodeHex(bytes);
  if (form === "base64") return encodeBase64(bytes);
  return [...bytes];
}

/** A value that the schema does not know stays as it is. */
function enumToJson(type: EnumType, value: string | number): string | number {
  const ordinal = typeof value === "string" ? type.names.indexOf(value) : value;
  return type.jsonNames[ordinal] ?? value;
}

/** Gives the entries of a struct's object. The keys of a flattened struct start with `prefix`. */
function structEntries(
  type: StructType,
  value: PlainObject,
  prefix: string,
  path: string,
): JsonEntry[] {
  function fieldEntries(field: Field): JsonEntry[] {
    const member = ownProperty(value, field.name) ?? defaultOfField(field);
    const memberPath = `${path}.${field.name}`;
    const flatten = field.json?.flatten;
    if (flatten === undefined) {
      return [[prefix + jsonKey(field, type), valueToJson(field.type, member, memberPath, field)]];
    }
    const memberType = field.type as StructType;
    return structEntries(memberType, member as PlainObject, prefix + flatten, memberPath);
  }

  const entries = type.fields
    .filter((field) => field.tag === undefined && !isUnsetPointer(field, value))
    .flatMap(fieldEntries);

  const unionMember = findUnionMember(type, value);
  if (unionMember === undefined) return entries;
  const tagKey = type.discriminator?.name;
  if (tagKey !== undefined) {
    entries.push([prefix + tagKey, jsonName(unionMember)]);
    // The tag already says all that there is to say about a Void member.
    if (unionMember.type === "void") return entries;
  }
  if (!isUnsetPointer(unionMember, value)) return [...entries, ...fieldEntries(unionMember)];
  // An unset member is written as its default. If that holds this same union, it would never end.
  if (filledUnions.has(type.name)) return [...entries, [prefix + jsonKey(unionMember, type), null]];
  filledUnions.add(type.name);
  try {
    return [...entries, ...fieldEntries(unionMember)];
  } finally {
    filledUnions.delete(type.name);
  }
}

function isUnsetPointer(field: Field, value: PlainObject): boolean {
  const isGroup = field.offset === undefined;
  if (isGroup || !isPointer(field.type)) return false;
  const member = ownProperty(value, field.name);
  return member === undefined || member === null;
}

/** Finds the member of the union that `value` sets. If it sets none, that is the first member. */
function findUnionMember(type: StructType, value: PlainObject): Field | undefined {
  const members = type.fields.filter(({ tag }) => tag !== undefined);
  const chosen = members.find(({ name }) =>
    value[type.which] === name || ownProperty(value, name) !== undefined
  );
  return chosen ?? members.find(({ tag }) => tag === 0);
}
