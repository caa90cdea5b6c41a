// Reads and writes the values of a struct's data section. Each is stored XORed with its default.

import type { EnumType, Field, Type } from "../schema.ts";
import type { Builder } from "./builder.ts";
import type { Struct } from "./reader.ts";

type Default = Field["default"];

const scratch = new DataView(new ArrayBuffer(8));

function float32Bits(value: number): number {
  scratch.setFloat32(0, value);
  return scratch.getUint32(0);
}

function float64Bits(value: number): bigint {
  scratch.setFloat64(0, value);
  return scratch.getBigUint64(0);
}

/** The bits that a value of each type takes. */
const BITS: Record<string, number> = { void: 0, bool: 1 };
for (const name of ["int", "uint", "float"]) {
  for (const bits of [8, 16, 32, 64]) BITS[name + bits] = bits;
}

export function bitsOf(type: Type): number {
  return typeof type === "string" ? BITS[type] : 16;
}

export function readScalar(from: Struct, type: Type, bit: number, mask: Default = 0): unknown {
  switch (type) {
    case "void":
      return null;
    case "bool":
      return from.bool(bit) !== Boolean(mask);
    case "int8":
      return (from.uint8(bit) << 24 >> 24) ^ mask as number;
    case "int16":
      return (from.uint16(bit) << 16 >> 16) ^ mask as number;
    case "int32":
      return from.uint32(bit) ^ mask as number;
    case "int64":
      return BigInt.asIntN(64, from.uint64(bit)) ^ BigInt(mask);
    case "uint8":
      return from.uint8(bit) ^ mask as number;
    case "uint16":
      return from.uint16(bit) ^ mask as number;
    case "uint32":
      return (from.uint32(bit) ^ mask as number) >>> 0;
    case "uint64":
      return from.uint64(bit) ^ BigInt(mask);
    case "float32":
      scratch.setUint32(0, from.uint32(bit) ^ float32Bits(mask as number));
      return scratch.getFloat32(0);
    case "float64":
      scratch.setBigUint64(0, from.uint64(bit) ^ float64Bits(mask as number));
      return scratch.getFloat64(0);
    default: {
      const number = from.uint16(bit) ^ mask as number;
      return (type as EnumType).names[number] ?? number;
    }
  }
}

/** Writes a value at bit `bit` after `start`. Gives what was expected if it is not of the type. */
export function writeScalar(
  { view, bytes }: Builder,
  start: number,
  type: Type,
  bit: number,
  value: unknown,
  mask: Default = 0,
): string | undefined {
  const at = start + (bit >>> 3);
  switch (type) {
    case "void":
      return;
    case "bool":
      if (typeof value !== "boolean") return "a boolean";
      if (value !== Boolean(mask)) bytes[at] |= 1 << (bit & 7);
      return;
    case "float32":
    case "float64":
      if (typeof value !== "number") return "a number";
      if (type === "float32") {
        view.setUint32(at, float32Bits(value) ^ float32Bits(mask as number), true);
      } else view.setBigUint64(at, float64Bits(value) ^ float64Bits(mask as number), true);
      return;
    case "int64":
    case "uint64": {
      const big = Number.isSafeInteger(value) ? BigInt(value as number) : value;
      const wrap = type === "int64" ? BigInt.asIntN : BigInt.asUintN;
      if (typeof big !== "bigint" || wrap(64, big) !== big) return `a bigint that fits ${type}`;
      return void view.setBigUint64(at, big ^ BigInt(mask), true);
    }
  }
  const isEnum = typeof type !== "string";
  const number = isEnum && typeof value === "string"
    ? (type as EnumType).names.indexOf(value)
    : value;
  const bits = bitsOf(type);
  const lowest = isEnum || type[0] === "u" ? 0 : -(2 ** (bits - 1));
  if (
    typeof number !== "number" || number % 1 !== 0 || number < lowest ||
    number >= lowest + 2 ** bits
  ) {
    return isEnum
      ? `one of ${(type as EnumType).names.join(", ")}`
      : `an integer that fits ${type}`;
  }
  const stored = number ^ mask as number;
  if (bits === 8) bytes[at] = stored;
  else if (bits === 16) view.setUint16(at, stored, true);
  else view.setUint32(at, stored, true);
}
