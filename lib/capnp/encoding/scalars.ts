// Reads and writes scalars, which are the values in a struct's data section: numbers, booleans and
// enums. Each is stored XORed with its default, so that a section of zeros holds all the defaults.

import type { EnumType, Field, Primitives, Type } from "../schema.ts";
import type { MessageBuilder } from "./builder.ts";
import type { StructReader } from "./reader.ts";

type FieldDefault = Field["default"];
type ScalarName = Exclude<keyof Primitives, "text" | "data" | "any">;

const SCALAR_BITS: Record<ScalarName, number> = {
  void: 0,
  bool: 1,
  int8: 8,
  int16: 16,
  int32: 32,
  int64: 64,
  uint8: 8,
  uint16: 16,
  uint32: 32,
  uint64: 64,
  float32: 32,
  float64: 64,
};

/** An enum is stored as a UInt16. */
const ENUM_BITS = 16;

/** Gives the number of bits that a scalar of this type takes. */
export function scalarBits(type: Type): number {
  return typeof type === "string" ? SCALAR_BITS[type as ScalarName] : ENUM_BITS;
}

/** Reads the scalar that starts at `bit`. */
export function readScalar(
  from: StructReader,
  type: Type,
  bit: number,
  defaultValue: FieldDefault = 0,
): unknown {
  const defaultNumber = defaultValue as number;
  switch (type) {
    case "void":
      return null;
    case "bool":
      return from.bool(bit) !== Boolean(defaultValue);
    case "int8":
      return toSigned(from.uint8(bit), 8) ^ defaultNumber;
    case "int16":
      return toSigned(from.uint16(bit), 16) ^ defaultNumber;
    case "int32":
      return toSigned(from.uint32(bit), 32) ^ defaultNumber;
    case "int64":
      return BigInt.asIntN(64, from.uint64(bit)) ^ BigInt(defaultValue);
    case "uint8":
      return from.uint8(bit) ^ defaultNumber;
    case "uint16":
      return from.uint16(bit) ^ defaultNumber;
    case "uint32":
      // XOR gives a signed result, and the shift makes it unsigned again.
      return (from.uint32(bit) ^ defaultNumber) >>> 0;
    case "uint64":
      return from.uint64(bit) ^ BigInt(defaultValue);
    case "float32":
      return bitsToFloat32(from.uint32(bit) ^ float32ToBits(defaultNumber));
    case "float64":
      return bitsToFloat64(from.uint64(bit) ^ float64ToBits(defaultNumber));
    default: {
      const ordinal = from.uint16(bit) ^ defaultNumber;
      return (type as EnumType).names[ordinal] ?? ordinal;
    }
  }
}

/**
 * Writes a scalar that starts `bit` bits after the address `start`.
 *
 * @returns Nothing if the value was written. If it is not of the type, the words for what was
 * expected, such as "a boolean". The caller knows the value's place, and so makes the error.
 */
export function writeScalar(
  builder: MessageBuilder,
  start: number,
  type: Type,
  bit: number,
  value: unknown,
  defaultValue: FieldDefault = 0,
): string | undefined {
  const { view, bytes } = builder;
  const at = start + (bit >>> 3);
  const defaultNumber = defaultValue as number;
  if (typeof type !== "string") {
    const { names } = type as EnumType;
    const ordinal = typeof value === "string" ? names.indexOf(value) : value;
    if (!fitsInteger(ordinal, ENUM_BITS, false)) return `one of ${names.join(", ")}`;
    view.setUint16(at, ordinal ^ defaultNumber, true);
    return;
  }
  switch (type) {
    case "void":
      return;
    case "bool":
      if (typeof value !== "boolean") return "a boolean";
      if (value !== Boolean(defaultValue)) bytes[at] |= 1 << (bit & 7);
      return;
    case "float32":
      if (typeof value !== "number") return "a number";
      view.setUint32(at, float32ToBits(value) ^ float32ToBits(defaultNumber), true);
      return;
    case "float64":
      if (typeof value !== "number") return "a number";
      view.setBigUint64(at, float64ToBits(value) ^ float64ToBits(defaultNumber), true);
      return;
    case "int64":
    case "uint64": {
      // A number beyond the safe range may have been rounded already, so it is refused.
      const big = Number.isSafeInteger(value) ? BigInt(value as number) : value;
      const truncate = type === "int64" ? BigInt.asIntN : BigInt.asUintN;
      if (typeof big !== "bigint" || truncate(64, big) !== big) return `a bigint that fits ${type}`;
      view.setBigUint64(at, big ^ BigInt(defaultValue), true);
      return;
    }
    default: {
      const bits = scalarBits(type);
      const isSigned = type === "int8" || type === "int16" || type === "int32";
      if (!fitsInteger(value, bits, isSigned)) return `an integer that fits ${type}`;
      const stored = value ^ defaultNumber;
      if (bits === 8) bytes[at] = stored;
      else if (bits === 16) view.setUint16(at, stored, true);
      else view.setUint32(at, stored, true);
    }
  }
}

function fitsInteger(value: unknown, bits: number, isSigned: boolean): value is number {
  if (typeof value !== "number" || !Number.isInteger(value)) return false;
  const lowest = isSigned ? -(2 ** (bits - 1)) : 0;
  return value >= lowest && value < lowest + 2 ** bits;
}

/** Reads the lowest `bits` bits of a number as a signed integer. */
function toSigned(unsigned: number, bits: number): number {
  const unusedBits = 32 - bits;
  return (unsigned << unusedBits) >> unusedBits;
}

/** Floats are converted to their bits and back by way of this buffer. */
const scratch = new DataView(new ArrayBuffer(8));

function float32ToBits(value: number): number {
  scratch.setFloat32(0, value);
  return scratch.getUint32(0);
}

function bitsToFloat32(bits: number): number {
  scratch.setUint32(0, bits);
  return scratch.getFloat32(0);
}

function float64ToBits(value: number): bigint {
  scratch.setFloat64(0, value);
  return scratch.getBigUint64(0);
}

function bitsToFloat64(bits: bigint): number {
  scratch.setBigUint64(0, bits);
  return scratch.getFloat64(0);
}
