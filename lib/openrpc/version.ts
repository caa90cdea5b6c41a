/** A version of Core. */
export interface Version {
  /** The numbers as they were written: `[31, 99, 0]`. */
  numbers: number[];
  /** The release line. A development build such as 31.99 counts as the next. */
  major: number;
  preview: boolean;
}

/** Reads `31`, `v31.1` or `v31.99.0-dev`. */
export function parseVersion(text: string): Version | undefined {
  const digits = /^v?(\d{1,4}(?:\.\d{1,4}){0,2})(?:-?[a-z][\w-]*|-[\w-]+)?$/.exec(text)?.[1];
  if (digits === undefined) return undefined;
  const numbers = digits.split(".").map(Number);
  const preview = numbers[1] === 99;
  return { numbers, major: numbers[0] + Number(preview), preview };
}

/** Spells out the `version` of `getnetworkinfo`: 310100 is `31.1.0`. */
export function spellVersion(digits: number): string {
  return [digits / 10000, digits / 100 % 100, digits % 100].map(Math.floor).join(".");
}
