// What writing and reading JSON share. Both follow the C++ codec and the annotations of json.capnp.

import { ConfigError } from "../../common/errors.ts";
import { MessageBuilder } from "../encoding/builder.ts";
import { constant, decodePointer, NO_CAPABILITIES } from "../encoding/decode.ts";
import { MessageReader } from "../encoding/reader.ts";
import { readScalar } from "../encoding/scalars.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { type Field, isPointer, isStructType, type StructType, type Type } from "../schema.ts";

/** A struct as a plain value, or an object of JSON. */
export type PlainObject = Record<string, unknown>;

/** The root of an empty message. Whatever is read through it has its default. */
const NULL_POINTER = new MessageReader(new MessageBuilder().finish(), DEFAULT_LIMITS).root;

const MAX_CONVERSION_DEPTH = 64;

/** Throws if the JSON at `path` is nested too deeply. */
export function checkDepth(depth: number, path: string): void {
  if (depth > MAX_CONVERSION_DEPTH) {
    throwUnconvertible(path, `it is nested over ${MAX_CONVERSION_DEPTH} deep`);
  }
}

/** Throws for the value at `path`, which is written like `Person.phones[1].number`. */
export function throwUnconvertible(path: string, reason: string): never {
  throw new ConfigError(`Cannot convert ${path}: ${reason}`);
}

/** Reads a property, but not an inherited one such as `toString`, or an endless default. */
export function ownProperty(object: PlainObject, key: string): unknown {
  return Object.prototype.propertyIsEnumerable.call(object, key) ? object[key] : undefined;
}

/** Gives the name of a field in JSON. */
export function jsonName(field: Field): string {
  return field.json?.name ?? field.name;
}

/** Gives the key that holds a field's value. The members of a union may all share one key. */
export function jsonKey(field: Field, owner: StructType): string {
  const sharedKey = field.tag === undefined ? undefined : owner.discriminator?.valueName;
  return sharedKey ?? jsonName(field);
}

/** Gives the value that stands for a field that is left out. */
export function defaultOfField(field: Field): unknown {
  const { type } = field;
  if (field.default === undefined) return defaultOfType(type);
  if (isPointer(type)) return constant(type, field.default as string);
  return readScalar(NULL_POINTER.struct(), type, 0, field.default);
}

/** Gives the value that stands for a missing one where the schema states no default. */
export function defaultOfType(type: Type): unknown {
  if (isStructType(type)) return {};
  if (isPointer(type)) return decodePointer(NULL_POINTER, type, NO_CAPABILITIES);
  return readScalar(NULL_POINTER.struct(), type, 0);
}
