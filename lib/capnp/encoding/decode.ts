// Reads messages into plain values.

import { decodeBase64 } from "../../common/bytes.ts";
import { DEFAULT_LIMITS, type Limits, withDefaults } from "../limits.ts";
import {
  AnyCapability,
  type Field,
  type InterfaceType,
  isPointer,
  type StructType,
  type Type,
  type Value,
} from "../schema.ts";
import { type AnyPointer, CAST, type Castable } from "./any_pointer.ts";
import { Builder, ROOT } from "./builder.ts";
import { malformed, Message, type Pointer, type Struct } from "./reader.ts";
import { bitsOf, readScalar } from "./scalars.ts";

/** What reading needs besides the bytes. */
export interface Source {
  /** Gives the client for an index of the message's table, or `null`. */
  capability(index: number, type: InterfaceType): unknown;
  /** Leaves out the pointers that are null, which otherwise read as their default. */
  readonly omitUnset?: boolean;
}

export const NO_CAPABILITIES: Source = { capability: () => null };

/** A copy of what an AnyPointer led to, with its own table of capabilities. */
export class ReadPointer implements AnyPointer {
  readonly message: Message;
  readonly clients: (Castable | null)[] = [];

  constructor(from: Pointer, source: Source) {
    const builder = new Builder();
    builder.copy(
      ROOT,
      from,
      (index) => this.clients.push(source.capability(index, AnyCapability) as Castable) - 1,
    );
    this.message = new Message(builder.finish(), from.message.limits);
  }

  as<const T extends Type>(type: T): Value<T> {
    this.message.renew();
    return readPointer(this.message.root, type, {
      capability: (index, type) => this.clients[index]?.[CAST](type) ?? null,
    }) as Value<T>;
  }

  [Symbol.dispose](): void {
    for (const client of this.clients) client?.[Symbol.dispose]();
  }
}

/** Reads a value that bindings carry in base64: a constant or a default. */
export function constant<const T extends Type>(type: T, base64: string): NonNullable<Value<T>> {
  const { root } = new Message(decodeBase64(base64), DEFAULT_LIMITS);
  return readPointer(root, type, NO_CAPABILITIES) as NonNullable<Value<T>>;
}

function readList(from: Pointer, element: Type, source: Source): unknown[] {
  const list = from.list();
  const { first, length, size } = list;
  if (length === 0) return [];
  const isStruct = typeof element !== "string" && element.kind === "struct";
  const fits = (element === "bool") === (size === 1) &&
    (isStruct || (isPointer(element) ? first.pointers > 0 : first.bits >= bitsOf(element)));
  if (!fits) malformed("a list has elements of another size than the schema says");
  if (isStruct) return list.map((each) => readStruct(each, element, source));
  if (isPointer(element)) return list.map((each) => readPointer(each.pointer(0), element, source));
  return list.map((each, at) => element === "bool" ? list.bit(at) : readScalar(each, element, 0));
}

export function readPointer(from: Pointer, type: Type, source: Source): unknown {
  if (typeof type === "string") {
    if (type === "text") return from.text();
    if (type === "data") return from.data();
    return from.isNull ? null : new ReadPointer(from, source);
  }
  if (type.kind === "list") return readList(from, type.element, source);
  if (from.isNull) return null;
  if (type.kind === "struct") return readStruct(from.struct(), type, source);
  return source.capability(from.capability(), type as InterfaceType);
}

function readField(from: Struct, field: Field, source: Source): unknown {
  const { type, offset } = field;
  if (offset === undefined) return readStruct(from, type as StructType, source);
  if (!isPointer(type)) return readScalar(from, type, offset, field.default);
  const pointer = from.pointer(offset);
  if (pointer.isNull && source.omitUnset && field.tag === undefined) return undefined;
  if (pointer.isNull && field.default !== undefined) return constant(type, field.default as string);
  return readPointer(pointer, type, source);
}

export function readStruct(
  from: Struct,
  type: StructType,
  source: Source,
): Record<string, unknown> {
  // An empty struct on the wire still becomes a whole object.
  from.message.charge(
    Math.max(0, (type.words + type.pointers - from.pointers) * 8 - from.bits / 8),
  );
  const value: Record<string, unknown> = {};
  const tag = type.union === undefined ? undefined : from.uint16(type.union);
  for (const field of type.fields) {
    if (field.tag !== undefined) {
      if (field.tag !== tag) continue;
      value[type.which] = field.name;
    }
    const member = readField(from, field, source);
    if (member !== undefined) value[field.name] = member;
  }
  return value;
}

/** Options of {@linkcode decode}. */
export interface DecodeOptions {
  /** Limits other than the default ones. */
  limits?: Partial<Limits>;
}

/**
 * Reads an unpacked message. Text, data and lists that are unset read as their default, and structs
 * as `null`. A union is its member, with `which` naming it.
 */
export function decode<Out>(
  type: StructType<Out, unknown>,
  message: Uint8Array,
  { limits }: DecodeOptions = {},
): Out {
  const root = new Message(message, withDefaults(limits)).root.struct();
  return readStruct(root, type, NO_CAPABILITIES) as Out;
}

/** Like {@linkcode decode}, but leaves out each pointer that is unset, so that nothing is lost. */
export function decodeSparse<In>(
  type: StructType<unknown, In>,
  message: Uint8Array,
  { limits }: DecodeOptions = {},
): In {
  const root = new Message(message, withDefaults(limits)).root.struct();
  return readStruct(root, type, { ...NO_CAPABILITIES, omitUnset: true }) as In;
}
