// Writes plain values into messages, by their descriptors.

import { ConfigError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import {
  AnyCapability,
  type AnyPointer,
  type Field,
  type Init,
  type InterfaceType,
  isPointer,
  isStructType,
  type StructType,
  type Type,
  type Value,
} from "../schema.ts";
import { MessageBuilder, ROOT_ADDRESS } from "./builder.ts";
import { DecodedAnyPointer } from "./decode.ts";
import { ELEMENT_BITS, ELEMENT_SIZE, WORD_BYTES } from "./layout.ts";
import { scalarBits, writeScalar } from "./scalars.ts";

/** Adds a capability to the table that travels with the message, and gives its index there. */
export type AddCapability = (capability: unknown, type: InterfaceType) => number;

/** A value that contains itself is refused at this depth, before the stack overflows. */
const MAX_ENCODE_DEPTH = 512;

/** An AnyPointer that a user made: a value, and the type that it is to be written as. */
class TypedAnyPointer implements AnyPointer {
  constructor(readonly type: Type, readonly value: unknown) {}

  as<const T extends Type>(type: T): Value<T> {
    if (type === this.type) return this.value as Value<T>;
    throw new TypeError("Cannot read a value of anyPointer() as another type");
  }

  [Symbol.dispose](): void {}
}

/**
 * Wraps a value for a field of the type AnyPointer.
 *
 * @example
 * ```ts
 * import { type AnyPointer, anyPointer, decode, encode, struct } from "@btc-toolkit/btc/capnp";
 *
 * type Box = { content: AnyPointer };
 * const Box = struct<Box, Box>({ name: "Box", words: 0, pointers: 1 }, () => [
 *   { name: "content", type: "any", offset: 0 },
 * ]);
 * const message = encode(Box, { content: anyPointer("text", "hello") });
 * console.log(decode(Box, message).content.as("text")); // hello
 * ```
 */
export function anyPointer<const T extends Type>(type: T, value: Init<T>): AnyPointer {
  return new TypedAnyPointer(type, value);
}

/** Writes one value. `at` is always the address of a pointer, and `start` that of a struct. */
class ValueEncoder {
  readonly #builder: MessageBuilder;
  readonly #addCapability: AddCapability;
  /** The field that is being written, which an error names. */
  #currentStruct: StructType | undefined;
  #currentField = "";
  #depth = 0;

  constructor(builder: MessageBuilder, addCapability: AddCapability) {
    this.#builder = builder;
    this.#addCapability = addCapability;
  }

  writePointer(at: number, type: Type, value: unknown): void {
    if (value === null || value === undefined) return;
    this.#depth++;
    if (this.#depth > MAX_ENCODE_DEPTH) {
      this.#refuse(`a value that is nested under ${MAX_ENCODE_DEPTH} deep`);
    }
    if (typeof type === "string") {
      this.#writeBuiltIn(at, type, value);
    } else if (type.kind === "list") {
      this.#writeList(at, type.element, value);
    } else if (type.kind === "interface") {
      this.#builder.capability(at, this.#addCapability(value, type));
    } else if (type.kind === "struct") {
      const start = this.#builder.struct(at, type.words, type.pointers);
      this.#writeStruct(start, type, value);
    } else {
      this.#refuse("a pointer");
    }
    this.#depth--;
  }

  #writeBuiltIn(at: number, type: string, value: unknown): void {
    if (type === "text") {
      if (typeof value !== "string") this.#refuse("a string");
      this.#builder.text(at, value);
    } else if (type === "data") {
      if (!(value instanceof Uint8Array)) this.#refuse("a Uint8Array");
      this.#builder.data(at, value);
    } else if (type === "any") {
      this.#writeAnyPointer(at, value);
    } else {
      this.#refuse("a pointer");
    }
  }

  #writeAnyPointer(at: number, value: unknown): void {
    if (value instanceof TypedAnyPointer) {
      this.writePointer(at, value.type, value.value);
    } else if (value instanceof DecodedAnyPointer) {
      const { message, clients } = value;
      const renumber = (index: number): number =>
        this.#addCapability(clients[index], AnyCapability);
      message.resetBudget();
      this.#builder.copy(at, message.root, renumber);
    } else {
      this.#refuse("a value from anyPointer()");
    }
  }

  #writeList(at: number, element: Type, items: unknown): void {
    if (!Array.isArray(items)) this.#refuse("an array");
    const builder = this.#builder;
    if (isStructType(element)) {
      const first = builder.structList(at, items.length, element.words, element.pointers);
      const stride = (element.words + element.pointers) * WORD_BYTES;
      items.forEach((item, index) =>
        this.#writeStruct(first + index * stride, element, item ?? {})
      );
    } else if (isPointer(element)) {
      const first = builder.list(at, ELEMENT_SIZE.pointer, items.length);
      items.forEach((item, index) => this.writePointer(first + index * WORD_BYTES, element, item));
    } else {
      const bits = scalarBits(element);
      const first = builder.list(at, ELEMENT_BITS.indexOf(bits), items.length);
      items.forEach((item, index) => {
        const expected = writeScalar(builder, first, element, index * bits, item);
        if (expected) this.#refuse(`${expected} at index ${index}`);
      });
    }
  }

  #writeStruct(start: number, type: StructType, value: unknown): void {
    if (!isRecord(value)) this.#refuse(`an object for ${type.name}`);
    let unionMember: Field | undefined;
    let knownKeys = 0;
    for (const field of type.fields) {
      // A default without an end is not enumerable (see decode.ts), and stays unset.
      const isGiven = typeof field.default === "string"
        ? Object.prototype.propertyIsEnumerable.call(value, field.name)
        : Object.hasOwn(value, field.name);
      if (isGiven) knownKeys++;
      const member = isGiven ? value[field.name] : undefined;
      // `which` can choose a member of the union without giving it a value.
      const isChosenByName = field.tag !== undefined && value[type.which] === field.name;
      if (member === undefined && !isChosenByName) continue;

      this.#currentStruct = type;
      this.#currentField = field.name;
      if (field.tag !== undefined) {
        if (unionMember) {
          this.#refuse(`one member of the union, but ${unionMember.name} is set too`);
        }
        this.#builder.view.setUint16(start + type.union! / 8, field.tag, true);
        unionMember = field;
      }
      if (member !== undefined) this.#writeField(start, type, field, member);
    }
    if (Object.keys(value).length > knownKeys) checkKeys(type, value, unionMember);
  }

  #writeField(start: number, owner: StructType, field: Field, value: unknown): void {
    const { type, offset } = field;
    if (offset === undefined) {
      // A group has no place of its own. Its fields lie in the struct that holds it.
      this.#writeStruct(start, type as StructType, value ?? {});
    } else if (isPointer(type)) {
      this.writePointer(start + (owner.words + offset) * WORD_BYTES, type, value);
    } else {
      const expected = writeScalar(this.#builder, start, type, offset, value, field.default);
      if (expected) this.#refuse(expected);
    }
  }

  #refuse(expected: string): never {
    const struct = this.#currentStruct;
    const place = struct ? `${struct.name}.${this.#currentField}` : "the value";
    throw new ConfigError(`Cannot write ${place}: expected ${expected}`);
  }
}

/** Refuses a key that names no field, and a `which` that names no member of the union. */
function checkKeys(
  type: StructType,
  value: Record<string, unknown>,
  unionMember: Field | undefined,
): void {
  const unknownKey = Object.keys(value).find((key) => {
    if (key === type.which) return unionMember === undefined;
    return !type.fields.some(({ name }) => name === key);
  });
  if (unknownKey === undefined || value[unknownKey] === undefined) return;
  const name = unknownKey === type.which ? value[unknownKey] : unknownKey;
  throw new ConfigError(`Cannot write ${type.name}: it has no field ${name}`);
}

/** Writes `value` as the root of `builder`, and gives the finished frame. */
export function encodeInto(
  builder: MessageBuilder,
  type: Type,
  value: unknown,
  addCapability: AddCapability,
): Uint8Array {
  new ValueEncoder(builder, addCapability).writePointer(ROOT_ADDRESS, type, value);
  return builder.finish();
}

/**
 * Writes an unpacked message. A field that is left out has its default, and an unknown one is
 * refused.
 *
 * @example
 * ```ts
 * import { encode, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Note = struct<{ text: string }, { text?: string }>(
 *   { name: "Note", words: 0, pointers: 1 },
 *   () => [{ name: "text", type: "text", offset: 0 }],
 * );
 * // The table of segments, the root pointer, the struct and the text take 8 bytes each.
 * console.log(encode(Note, { text: "hello" }).length); // 32
 * ```
 */
export function encode<In>(type: StructType<unknown, In>, value: NoInfer<In>): Uint8Array {
  return encodeInto(new MessageBuilder(), type, value, () => {
    throw new ConfigError("Cannot write a capability outside a call");
  });
}
