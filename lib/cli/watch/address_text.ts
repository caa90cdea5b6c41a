// Judges text that a person gave as an address, and that may be something else: a typing mistake,
// a heading, or a private key.

import { isAddress } from "../../bitcoin/address.ts";

/** No address of the Base58 kind is shorter, and no word of a heading is this long. */
const LONG_WORD = /[0-9a-z]{26,}/gi;
const BECH32_START = /\b(bc|tb|bcrt)1/i;
const BASE58_START = /^[123][0-9a-z]*/i;
const WORD = /[0-9a-z]+/gi;

/** A place where a letter meets a digit, or a capital follows a small letter. */
const SWITCH = /[a-zA-Z](?=\d)|\d(?=[a-zA-Z])|[a-z](?=[A-Z])/g;
/** An address has some fifteen such places. A heading such as "P2WPKH address" has two. */
const MAX_SWITCHES = 4;

/** The shapes of addresses. No way of writing a private key has one of them, unless it is hex. */
const ADDRESS_SHAPE = /^((bc|tb|bcrt)1[0-9a-z]{1,70}|[123mn][0-9a-z]{24,36})$/i;
const HEX = /^[0-9a-f]+$/i;
/** A key in the wallet import format, an extended private key, and a key in hex. */
const KEY_SHAPE = /\b([59KLc][0-9A-Za-z]{50,51}|[a-zA-Z]prv[0-9A-Za-z]{100,}|[0-9a-f]{64})\b/;
const DESCRIPTOR_START = /^(addr|combo|multi|pkh?|raw|rawtr|sh|sortedmulti|tr|wpkh|wsh)\(/;

/** The first valid address within `text`, with its index. */
export function findAddress(text: string): { address: string; index: number } | undefined {
  for (const { 0: word, index } of text.matchAll(LONG_WORD)) {
    if (isAddress(word)) return { address: word, index };
  }
  return undefined;
}

function countSwitches(text: string): number {
  return text.match(SWITCH)?.length ?? 0;
}

/** Whether `text` may be an address that was mistyped, broken up or cut short. */
export function resemblesAddress(text: string): boolean {
  const words = text.match(WORD) ?? [];
  const isBrokenUp = words.length <= 3 && words.join("").length >= 25 && !/addr/i.test(text);
  const isCutShort = countSwitches(BASE58_START.exec(text)?.[0] ?? "") > 1;
  return isBrokenUp ||
    isCutShort ||
    BECH32_START.test(text) ||
    text.search(LONG_WORD) >= 0 ||
    countSwitches(text) > MAX_SWITCHES;
}

/** Says why `text` is no address. It is repeated only where it cannot be a private key. */
export function whyNoAddress(text: string): string {
  if (ADDRESS_SHAPE.test(text) && !HEX.test(text)) {
    return `${text} is no valid address, so look for a typing mistake`;
  }
  if (DESCRIPTOR_START.test(text)) return "it has the form of a descriptor: use --descriptor";
  if (KEY_SHAPE.test(text)) return "it has the form of a private key, and not of an address";
  if (findAddress(text)) return "other text stands with the address, where it must be alone";
  return "it is no address, so look for a typing mistake";
}
