// Writes plain values into messages.

import { ConfigError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import {
  AnyCapability,
  type Field,
  type InterfaceType,
  isPointer,
  type StructType,
  type Type,
} from "../schema.ts";
import { TypedPointer } from "./any_pointer.ts";
import { Builder, ROOT } from "./builder.ts";
import { ReadPointer } from "./decode.ts";
import { ELEMENT_BITS, POINTERS } from "./reader.ts";
import { bitsOf, writeScalar } from "./scalars.ts";

/** Takes a capability into the message's table, and gives its index. */
export type Sink = (value: unknown, type: InterfaceType) => number;

const MAX_DEPTH = 512;

class Encoder {
  #struct: StructType | undefined;
  #field = "";
  #depth = 0;

  constructor(readonly builder: Builder, readonly sink: Sink) {}

  pointer(at: number, type: Type, value: unknown): void {
    if (value === null || value === undefined) return;
    if (++this.#depth > MAX_DEPTH) this.#refuse(`a value that is nested under ${MAX_DEPTH} deep`);
    const { builder } = this;
    if (typeof type === "string") this.#builtIn(at, type, value);
    else if (type.kind === "list") this.#list(at, type.element, value);
    else if (type.kind === "interface") builder.capability(at, this.sink(value, type));
    else if (type.kind === "struct") {
      this.#members(builder.struct(at, type.words, type.pointers), type, value);
    } else this.#refuse("a pointer");
    this.#depth--;
  }

  #refuse(expected: string): never {
    const place = this.#struct ? `${this.#struct.name}.${this.#field}` : "the value";
    throw new ConfigError(`Cannot write ${place}: expected ${expected}`);
  }

  #builtIn(at: number, type: string, value: unknown): void {
    const { builder } = this;
    if (type === "text") {
      builder.text(at, typeof value === "string" ? value : this.#refuse("a string"));
    } else if (type === "data") {
      builder.data(at, value instanceof Uint8Array ? value : this.#refuse("a Uint8Array"));
    } else if (type !== "any") this.#refuse("a pointer");
    else if (value instanceof TypedPointer) this.pointer(at, value.type, value.value);
    else if (value instanceof ReadPointer) {
      value.message.renew();
      builder.copy(
        at,
        value.message.root,
        (index) => this.sink(value.clients[index], AnyCapability),
      );
    } else this.#refuse("a value from anyPointer()");
  }

  #list(at: number, element: Type, value: unknown): void {
    const items = Array.isArray(value) ? value : this.#refuse("an array");
    const { builder } = this;
    if (typeof element !== "string" && element.kind === "struct") {
      const start = builder.structList(at, items.length, element.words, element.pointers);
      const step = (element.words + element.pointers) * 8;
      items.forEach((item, index) => this.#members(start + index * step, element, item ?? {}));
    } else if (isPointer(element)) {
      const start = builder.list(at, POINTERS, items.length);
      items.forEach((item, index) => this.pointer(start + index * 8, element, item));
    } else {
      const bits = bitsOf(element);
      const start = builder.list(at, ELEMENT_BITS.indexOf(bits), items.length);
      items.forEach((item, index) => {
        const expected = writeScalar(builder, start, element, index * bits, item);
        if (expected) this.#refuse(`${expected} at index ${index}`);
      });
    }
  }

  #members(start: number, type: StructType, value: unknown): void {
    if (!isRecord(value)) this.#refuse(`an object for ${type.name}`);
    let chosen: Field | undefined;
    let known = 0;
    for (const field of type.fields) {
      const isOwn = Object.hasOwn(value, field.name);
      const member = isOwn ? value[field.name] : undefined;
      known += Number(isOwn);
      const isNamed = field.tag !== undefined && value[type.which] === field.name;
      if (member === undefined && !isNamed) continue;
      [this.#struct, this.#field] = [type, field.name];
      if (field.tag !== undefined) {
        if (chosen) this.#refuse(`one member of the union, but ${chosen.name} is set too`);
        this.builder.view.setUint16(start + type.union! / 8, field.tag, true);
        chosen = field;
      }
      if (member !== undefined) this.#member(start, type, field, member);
    }
    const keys = Object.keys(value);
    if (keys.length <= known) return;
    const stray = keys.find((key) =>
      key === type.which ? !chosen : !type.fields.some(({ name }) => name === key)
    );
    if (stray !== undefined && value[stray] !== undefined) {
      throw new ConfigError(
        `Cannot write ${type.name}: it has no field ${stray === type.which ? value[stray] : stray}`,
      );
    }
  }

  #member(start: number, { words }: StructType, field: Field, value: unknown): void {
    const { type, offset } = field;
    if (offset === undefined) return this.#members(start, type as StructType, value ?? {});
    if (isPointer(type)) return this.pointer(start + (words + offset) * 8, type, value);
    const expected = writeScalar(this.builder, start, type, offset, value, field.default);
    if (expected) this.#refuse(expected);
  }
}

export function encodeWith(builder: Builder, type: Type, value: unknown, sink: Sink): Uint8Array {
  new Encoder(builder, sink).pointer(ROOT, type, value);
  return builder.finish();
}

/**
 * Writes an unpacked message. A field that is left out has its default; an unknown one is refused.
 */
export function encode<In>(type: StructType<unknown, In>, value: NoInfer<In>): Uint8Array {
  return encodeWith(new Builder(), type, value, () => {
    throw new ConfigError("Cannot write a capability outside a call");
  });
}
