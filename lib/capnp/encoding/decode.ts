// Reads messages into plain values, by their descriptors.

import { decodeBase64 } from "../../common/bytes.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";
import { throwMalformed } from "../error.ts";
import { DEFAULT_LIMITS, type Limits, resolveLimits } from "../limits.ts";
import {
  AnyCapability,
  type AnyPointer,
  type Field,
  type InterfaceType,
  isPointer,
  isStructType,
  type StructType,
  type Type,
  type Value,
} from "../schema.ts";
import { MessageBuilder, ROOT_ADDRESS } from "./builder.ts";
import { ELEMENT_SIZE, WORD_BYTES } from "./layout.ts";
import { type ListReader, MessageReader, type PointerReader, type StructReader } from "./reader.ts";
import { readScalar, scalarBits } from "./scalars.ts";

/** What decoding needs besides the bytes and their type. */
export interface DecodeContext {
  /** Gives a client for an index in the message's table of capabilities, or `null`. */
  capability(index: number, type: InterfaceType): unknown;
  /** Whether to leave out the pointers that are null. Otherwise they read as their default. */
  readonly omitUnset?: boolean;
  /** The names of the structs whose defaults are being read, one inside the other. */
  readonly insideDefaultsOf?: readonly string[];
}

/** The context of a message that is not part of a call. Every capability in it reads as null. */
export const NO_CAPABILITIES: DecodeContext = { capability: () => null };

/** The key of the method with which a client makes another client of the same capability. */
export const CAST: unique symbol = Symbol("cast");

/** All that the encoding needs to know about a client. */
interface CastableClient extends Disposable {
  [CAST](type: InterfaceType): unknown;
}

/** An AnyPointer that was read. It has a copy of its target, and a client for each capability. */
export class DecodedAnyPointer implements AnyPointer {
  readonly message: MessageReader;
  /** The table of capabilities of `message`. */
  readonly clients: (CastableClient | null)[] = [];

  constructor(from: PointerReader, context: DecodeContext) {
    const builder = new MessageBuilder();
    builder.copy(ROOT_ADDRESS, from, (index) => {
      this.clients.push(context.capability(index, AnyCapability) as CastableClient | null);
      return this.clients.length - 1;
    });
    this.message = new MessageReader(builder.finish(), from.message.limits);
  }

  as<const T extends Type>(type: T): Value<T> {
    const context: DecodeContext = {
      capability: (index, interfaceType) => this.clients[index]?.[CAST](interfaceType) ?? null,
    };
    this.message.resetBudget();
    return decodePointer(this.message.root, type, context) as Value<T>;
  }

  [Symbol.dispose](): void {
    for (const client of this.clients) client?.[Symbol.dispose]();
  }
}

/**
 * Reads a value that bindings carry in base64: a constant or a default.
 *
 * @example What bindings hold for `const greeting :Text = "hello";`
 * ```ts
 * import { constant } from "@btc-toolkit/btc/capnp";
 *
 * console.log(constant("text", "AAAAAAIAAAABAAAAMgAAAGhlbGxvAAAA")); // hello
 * ```
 */
export function constant<const T extends Type>(type: T, base64: string): NonNullable<Value<T>> {
  return decodeBase64Message(base64, type, NO_CAPABILITIES) as NonNullable<Value<T>>;
}

function decodeBase64Message(base64: string, type: Type, context: DecodeContext): unknown {
  const { root } = new MessageReader(decodeBase64(base64), DEFAULT_LIMITS);
  return decodePointer(root, type, context);
}

/** Stands for an unset pointer that reads as the default which the schema states. */
const STATED_DEFAULT = Symbol("stated default");

/**
 * Gives `field` of `value` the default that the schema states. A default may hold the very struct
 * that it belongs to, and so have no end. There it is read on demand, and is not enumerable, so
 * that whatever copies or prints the value comes to an end.
 */
function setDefault(
  value: Record<string, unknown>,
  owner: StructType,
  field: Field,
  { insideDefaultsOf = [] }: DecodeContext,
): void {
  const { name, type } = field;
  const context = { ...NO_CAPABILITIES, insideDefaultsOf: [...insideDefaultsOf, owner.name] };
  const read = (): unknown => decodeBase64Message(field.default as string, type, context);
  if (!insideDefaultsOf.includes(owner.name) || !holdsStructs(type)) {
    value[name] = read();
    return;
  }
  function set(this: object, member: unknown): void {
    Object.defineProperty(this, name, { value: member, enumerable: true, writable: true });
  }
  Object.defineProperty(value, name, { get: read, set, configurable: true });
}

function holdsStructs(type: Type): boolean {
  if (typeof type === "string") return false;
  return type.kind === "list" ? holdsStructs(type.element) : type.kind === "struct";
}

export function decodePointer(from: PointerReader, type: Type, context: DecodeContext): unknown {
  if (typeof type === "string") {
    if (type === "text") return from.text();
    if (type === "data") return from.data();
    return from.isNull ? null : new DecodedAnyPointer(from, context);
  }
  if (type.kind === "list") return decodeList(from.list(), type.element, context);
  if (from.isNull) return null;
  if (type.kind === "struct") return decodeStruct(from.struct(), type, context);
  return context.capability(from.capability(), type as InterfaceType);
}

function decodeList(list: ListReader, element: Type, context: DecodeContext): unknown[] {
  if (list.length === 0) return [];
  if (!canHold(list, element)) {
    throwMalformed("a list has elements of another size than the schema says");
  }
  if (isStructType(element)) return list.map((item) => decodeStruct(item, element, context));
  if (isPointer(element)) {
    return list.map((item) => decodePointer(item.pointer(0), element, context));
  }
  if (element === "bool") return list.map((_item, index) => list.bit(index));
  return list.map((item) => readScalar(item, element, 0));
}

/**
 * Whether the elements of `list` can be read as `element`. They may be larger than the type needs,
 * because a newer schema may have made them structs. Only a list of bits cannot change in this way.
 */
function canHold(list: ListReader, element: Type): boolean {
  const isBitList = list.elementSize === ELEMENT_SIZE.bit;
  if (element === "bool") return isBitList;
  if (isBitList) return false;
  if (isStructType(element)) return true;
  if (isPointer(element)) return list.first.pointers > 0;
  return list.first.dataBits >= scalarBits(element);
}

export function decodeStruct(
  from: StructReader,
  type: StructType,
  context: DecodeContext,
): Record<string, unknown> {
  // A struct that is short on the wire still becomes a whole object, so its missing part counts
  // too.
  const fullSize = (type.words + type.pointers) * WORD_BYTES;
  const wireSize = from.dataBits / 8 + from.pointers * WORD_BYTES;
  from.message.charge(Math.max(0, fullSize - wireSize));

  const value: Record<string, unknown> = {};
  const activeTag = type.union === undefined ? undefined : from.uint16(type.union);
  for (const field of type.fields) {
    if (field.tag !== undefined) {
      if (field.tag !== activeTag) continue;
      value[type.which] = field.name;
    }
    const member = decodeField(from, field, context);
    if (member === STATED_DEFAULT) setDefault(value, type, field, context);
    else if (member !== undefined) value[field.name] = member;
  }
  return value;
}

/** Gives `undefined` for a field that is to be left out. */
function decodeField(from: StructReader, field: Field, context: DecodeContext): unknown {
  const { type, offset } = field;
  // A group has no place of its own. Its fields lie in the struct that holds it.
  if (offset === undefined) return decodeStruct(from, type as StructType, context);
  if (!isPointer(type)) return readScalar(from, type, offset, field.default);
  const pointer = from.pointer(offset);
  if (pointer.isNull) {
    if (context.omitUnset && field.tag === undefined) return undefined;
    if (field.default !== undefined) return STATED_DEFAULT;
  }
  return decodePointer(pointer, type, context);
}

/** Options of {@linkcode decode}. */
export interface DecodeOptions {
  /** Limits to use in place of the default ones. */
  limits?: Partial<Limits>;
}

const DECODE_OPTION_NAMES: OptionNames<DecodeOptions> = { limits: true };

function readRoot(message: Uint8Array, options: DecodeOptions): StructReader {
  checkOptionNames(options, DECODE_OPTION_NAMES);
  return new MessageReader(message, resolveLimits(options.limits)).root.struct();
}

/**
 * Reads an unpacked message. Text, data and lists that are unset read as their default, and structs
 * as `null`. Of a union, only the member that is set appears, and `which` holds its name.
 *
 * @example
 * ```ts
 * import { decode, encode, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Note = struct<{ text: string }, { text?: string }>(
 *   { name: "Note", words: 0, pointers: 1 },
 *   () => [{ name: "text", type: "text", offset: 0 }],
 * );
 * console.log(decode(Note, encode(Note, { text: "hello" }))); // { text: "hello" }
 * console.log(decode(Note, encode(Note, {}))); // { text: "" }
 * ```
 */
export function decode<Out>(
  type: StructType<Out, unknown>,
  message: Uint8Array,
  options: DecodeOptions = {},
): Out {
  return decodeStruct(readRoot(message, options), type, NO_CAPABILITIES) as Out;
}

/**
 * Reads a message as {@linkcode decode} does, but leaves out each pointer that is unset. This keeps
 * the difference between a field that is unset and one that is empty.
 *
 * @example
 * ```ts
 * import { decodeSparse, encode, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Note = struct<{ text: string }, { text?: string }>(
 *   { name: "Note", words: 0, pointers: 1 },
 *   () => [{ name: "text", type: "text", offset: 0 }],
 * );
 * console.log(decodeSparse(Note, encode(Note, { text: "" }))); // { text: "" }
 * console.log(decodeSparse(Note, encode(Note, {}))); // {}
 * ```
 */
export function decodeSparse<In>(
  type: StructType<unknown, In>,
  message: Uint8Array,
  options: DecodeOptions = {},
): In {
  const context = { ...NO_CAPABILITIES, omitUnset: true };
  return decodeStruct(readRoot(message, options), type, context) as In;
}
