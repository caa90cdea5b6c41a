// The descriptors that the model's nodes know: `model(N/*)`, whose scripts need no keys.

import { decodeHex, scriptToAddress } from "../../../mod.ts";

const word = (number: number) => number.toString(16).padStart(20, "0");

export const descriptorOf = (number: number) => `model(${number}/*)`;

/** The script of a descriptor at an index, in hex. */
export const derivedScript = (number: number, index: number) => `0014${word(number)}${word(index)}`;

/** The answer to `deriveaddresses`. */
export function deriveAddresses(descriptor: string, [first, last]: [number, number]) {
  const number = Number(/\d+/.exec(descriptor)![0]);
  return Array.from(
    { length: last - first + 1 },
    (_, offset) => scriptToAddress(decodeHex(derivedScript(number, first + offset)), "regtest"),
  );
}
