// Reads a struct from JSON, as the C++ codec does.

import { decodeBase64 } from "../../common/bytes.ts";
import { decodeHex } from "../../common/hex.ts";
import { isRecord } from "../../common/json.ts";
import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { writeScalar } from "../encoding/scalars.ts";
import {
  type EnumType,
  type Field,
  isPointer,
  isStructType,
  type StructType,
  type Type,
} from "../schema.ts";
import {
  checkDepth,
  defaultOfField,
  jsonKey,
  jsonName,
  ownProperty,
  type PlainObject,
  throwUnconvertible,
} from "./fields.ts";
import { wrapJson } from "./json_value.ts";

/** The numbers that may be given as strings. */
const FLOAT_TEXT = /^-?(Infinity|[\d.][\d.eE+-]*)$|^NaN$/;
const INTEGER_TEXT = /^-?\d{1,20}$/;

/** A scalar is checked by writing it into this message, which is never read. */
const scratchMessage = new MessageBuilder();

/**
 * Reads a struct from what `JSON.parse` gave. An error names the place of the wrong value.
 *
 * @example
 * ```ts
 * import { fromJson, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Coin = struct({ name: "Coin", words: 1, pointers: 0 }, () => [
 *   { name: "sats", type: "uint64", offset: 0 },
 * ]);
 * console.log(fromJson(Coin, JSON.parse('{"sats":"5000"}'))); // { sats: 5000n }
 * ```
 */
export function fromJson<In>(type: StructType<unknown, In>, json: unknown): In {
  return (valueFromJson(type, json, type.name, 0) ?? {}) as In;
}

/** `field` is the field that holds the value. An element of a list has none. */
function valueFromJson(
  type: Type,
  json: unknown,
  path: string,
  depth: number,
  field?: Field,
): unknown {
  checkDepth(depth, path);
  if (type === "void") return null;
  if (!isPointer(type)) return scalarFromJson(type, json, path);
  if (isStructType(type) && type.isJsonValue) return wrapJson(json, path, depth);
  if (json === null) return null;
  if (type === "text") {
    if (typeof json !== "string") throwUnconvertible(path, "expected a string");
    return json;
  }
  if (type === "data") return dataFromJson(json, path, field?.json?.data);
  if (isStructType(type)) {
    if (!isRecord(json)) throwUnconvertible(path, "expected an object");
    return structFromJson(type, json, "", path, depth + 1) ?? {};
  }
  if (typeof type !== "string" && type.kind === "list") {
    if (!Array.isArray(json)) throwUnconvertible(path, "expected an array");
    return json.map((item, index) =>
      valueFromJson(type.element, item, `${path}[${index}]`, depth + 1)
    );
  }
  throwUnconvertible(path, "JSON has no form for a capability or AnyPointer");
}

function scalarFromJson(type: Type, json: unknown, path: string): unknown {
  const value = convertScalar(type, json);
  const expected = writeScalar(scratchMessage, ROOT_ADDRESS, type, 0, value);
  if (expected) throwUnconvertible(path, `expected ${expected}`);
  return value;
}

/** Converts the forms that JSON has for a scalar. The caller checks the result. */
function convertScalar(type: Type, json: unknown): unknown {
  if (typeof type !== "string") {
    if (typeof json === "number") return json;
    const { names, jsonNames } = type as EnumType;
    return names[jsonNames.indexOf(json as string)];
  }
  if (type === "bool") return json;
  if (type === "float32" || type === "float64") {
    if (json === null) return NaN;
    return typeof json === "string" && FLOAT_TEXT.test(json) ? Number(json) : json;
  }
  const isInteger = typeof json === "string" ? INTEGER_TEXT.test(json) : Number.isSafeInteger(json);
  if (!isInteger) return json;
  return type === "int64" || type === "uint64" ? BigInt(json as string | number) : Number(json);
}

function dataFromJson(json: unknown, path: string, form: "base64" | "hex" | undefined): Uint8Array {
  if (form === undefined) {
    if (!Array.isArray(json) || !json.every(isByte)) throwUnconvertible(path, "expected bytes");
    return Uint8Array.from(json);
  }
  if (typeof json !== "string") throwUnconvertible(path, `expected ${form}`);
  try {
    return form === "hex" ? decodeHex(json) : decodeBase64(json);
  } catch {
    throwUnconvertible(path, `expected ${form}`);
  }
}

function isByte(value: unknown): boolean {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 0xff;
}

/**
 * Reads the fields of a struct. The keys of a flattened struct start with `prefix`. Unknown keys
 * are passed over, as in C++.
 *
 * @returns The struct, or `undefined` if `json` has none of its keys.
 */
function structFromJson(
  type: StructType,
  json: PlainObject,
  prefix: string,
  path: string,
  depth: number,
): PlainObject | undefined {
  function readMember(field: Field): unknown {
    const memberPath = `${path}.${field.name}`;
    const flatten = field.json?.flatten;
    if (flatten !== undefined) {
      const memberType = field.type as StructType;
      return structFromJson(memberType, json, prefix + flatten, memberPath, depth + 1);
    }
    const given = ownProperty(json, prefix + jsonKey(field, type));
    if (given === undefined) return undefined;
    return valueFromJson(field.type, given, memberPath, depth, field);
  }

  checkDepth(depth, path);
  const tagKey = type.discriminator?.name;
  const tag = tagKey === undefined ? undefined : ownProperty(json, prefix + tagKey);
  const value: PlainObject = {};
  for (const field of type.fields) {
    const isInUnion = field.tag !== undefined;
    const isDecidedByTag = isInUnion && tag !== undefined;
    if (isDecidedByTag && tag !== jsonName(field)) continue;

    let member = readMember(field);
    // The member that the tag names is set, even if the JSON has no value for it.
    if (isDecidedByTag) member ??= field.json?.flatten === undefined ? defaultOfField(field) : {};
    if (member === undefined) continue;
    if (isInUnion) {
      if (type.which in value) {
        throwUnconvertible(path, `${value[type.which]} and ${field.name} are of one union`);
      }
      value[type.which] = field.name;
    }
    value[field.name] = member;
  }
  if (tag !== undefined && !(type.which in value)) {
    throwUnconvertible(path, `${tagKey} names no member`);
  }
  return Object.keys(value).length > 0 ? value : undefined;
}
