// Marks each number of a method with what it counts, and with the values that it can take.

import { type Method, type NumberShape, type Unit, walkShape } from "../model.ts";
import {
  INT64_NUMBERS,
  INTEGER_PARAMS,
  type NumberGroup,
  NUMBERS_BY_UNIT,
  NUMBERS_WITHOUT_UNIT,
} from "./number_tables.ts";

/** Where a number stands in a spec. */
interface NumberSite {
  method: string;
  /** The parameter or field that holds it. The name is empty if the number is the result itself. */
  name: string;
  description: string;
}

/** The ways in which Core's prose names a unit. The first that matches wins. */
const UNIT_PHRASES: readonly { pattern: RegExp; unit: Unit }[] = [
  { pattern: /\bsat\/vB\b/, unit: "sat/vB" },
  { pattern: /\bBTC(\/| per )[kK]v?B\b/, unit: "BTC/kvB" },
  { pattern: /\bin BTC\b/, unit: "BTC" },
  { pattern: /\bin (satoshis|sats)\b(?! per)/, unit: "sat" },
  { pattern: /\bin seconds\b(?! since)/, unit: "seconds" },
  { pattern: /\bin milliseconds\b(?! since)/, unit: "milliseconds" },
];

function isListedForMethod(group: NumberGroup, { method, name }: NumberSite): boolean {
  const { inMethod, resultOf } = group;
  if (name === "") return resultOf !== undefined && resultOf.includes(method);
  if (inMethod === undefined || !Object.hasOwn(inMethod, method)) return false;
  return inMethod[method].includes(name);
}

function isListedForAnyMethod({ inAnyMethod }: NumberGroup, { name }: NumberSite): boolean {
  return inAnyMethod !== undefined && inAnyMethod.includes(name);
}

/** Tries the sources of a unit in turn, from the most exact to the least. */
function findUnit(site: NumberSite, tagged: Unit | undefined): Unit | undefined {
  const forMethod = NUMBERS_BY_UNIT.find((group) => isListedForMethod(group, site));
  if (forMethod) return forMethod.unit;

  // Core gives amounts and fee rates the same tag, which is read as BTC. Any other tag is exact.
  if (tagged !== undefined && tagged !== "BTC") return tagged;

  const { description } = site;
  const phrase = description && UNIT_PHRASES.find(({ pattern }) => pattern.test(description));
  if (phrase) return phrase.unit;

  const forAnyMethod = NUMBERS_BY_UNIT.find((group) => isListedForAnyMethod(group, site));
  return forAnyMethod?.unit ?? tagged;
}

function markNumber(shape: NumberShape, site: NumberSite): void {
  if (isListedForMethod(INT64_NUMBERS, site) || isListedForAnyMethod(INT64_NUMBERS, site)) {
    shape.isInt64 = true;
  }
  if (isListedForMethod(NUMBERS_WITHOUT_UNIT, site)) return;
  const unit = findUnit(site, shape.unit);
  if (unit) shape.unit = unit;
}

/** Marks every number in the parameters and the result of `method`, in place. */
export function markNumbers(method: Method): void {
  for (const param of method.params) {
    walkShape(param.shape, (shape, _path, field) => {
      if (shape.kind !== "number") return;
      const { name, description } = field ?? param;
      markNumber(shape, { method: method.name, name, description });
      if (INTEGER_PARAMS.has(name)) shape.isInteger = true;
    });
  }
  for (const variant of method.variants) {
    walkShape(variant.shape, (shape, _path, field) => {
      if (shape.kind !== "number") return;
      const { description } = field ?? variant;
      markNumber(shape, { method: method.name, name: field?.name ?? "", description });
    });
  }
}
