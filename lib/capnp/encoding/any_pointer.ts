import type { Init, InterfaceType, Type, Value } from "../schema.ts";

/** The key of a client's own way to make another client of the same capability. */
export const CAST: unique symbol = Symbol("cast");

/** What the encoding knows of a client. */
export interface Castable extends Disposable {
  [CAST](type: InterfaceType): unknown;
}

/** A value whose type the schema leaves open. One that holds capabilities must be disposed of. */
export interface AnyPointer extends Disposable {
  /** Reads it as `type`. The caller owns the clients in what it gives. */
  as<const T extends Type>(type: T): Value<T>;
}

/** A value that is to be written as `type`. */
export class TypedPointer implements AnyPointer {
  constructor(readonly type: Type, readonly value: unknown) {}

  as<const T extends Type>(type: T): Value<T> {
    if (type === this.type) return this.value as Value<T>;
    throw new TypeError("Cannot read a value of anyPointer() as another type");
  }

  [Symbol.dispose](): void {}
}

/** Wraps a value for a field of the type AnyPointer. */
export function anyPointer<const T extends Type>(type: T, value: Init<T>): AnyPointer {
  return new TypedPointer(type, value);
}
