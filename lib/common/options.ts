// Checks of the options that users pass in.

import { ConfigError } from "./errors.ts";

/** Every name of an options type. The compiler keeps such a table complete. */
export type OptionNames<Options> = Readonly<Record<keyof Options, true>>;

/** The count of letters to add, drop, change or swap that turns `a` into `b`. */
export function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, index) => index)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const changed = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(changed, rows[i - 1][j] + 1, row[j - 1] + 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (isSwap) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** Whether `key` looks like a slip for `name`. A longer name may be further off. */
function isNearMiss(key: string, name: string): boolean {
  const allowed = name.length < 4 ? 0 : name.length < 9 ? 1 : 2;
  const plainKey = key.toLowerCase().replace(/[-_\s]/g, "");
  const plainName = name.toLowerCase().replaceAll("_", "");
  return Math.abs(plainKey.length - plainName.length) <= allowed &&
    editDistance(plainKey, plainName) <= allowed;
}

/**
 * Refuses a key that nearly spells one of `names`, such as `confirmation` for `confirmations`.
 * Other unknown keys pass, since one object often holds the options of several functions.
 */
export function checkOptionNames(
  options: object | undefined,
  names: Readonly<Record<string, true>>,
): void {
  for (const key in options) {
    if (names[key] === true) continue;
    const meant = Object.keys(names).find((name) => isNearMiss(key, name));
    if (meant === undefined) continue;
    throw new ConfigError(`Unknown option ${JSON.stringify(key)}: did you mean ${meant}?`);
  }
}

/** Gives `value` back if it is a whole number in the range, and else throws a `ConfigError`. */
export function checkInteger(
  name: string,
  value: number,
  lowest = 0,
  highest: number = 2 ** 31 - 1,
): number {
  if (Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw new ConfigError(
    `${name} must be a whole number from ${lowest} to ${highest}, not ${value}`,
  );
}
