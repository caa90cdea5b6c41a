// The doc comments that a spec's facts give, with or without Core's prose.

import { prose } from "../../emit/source_text.ts";
import { type Field, innerShapes, type NumberShape, type Shape, type Unit } from "../model.ts";

const UNIT_TEXT: Record<Unit, string> = {
  "BTC": "In BTC.",
  "BTC/kvB": "In BTC/kvB.",
  "sat": "In satoshis.",
  "sat/vB": "In sat/vB.",
  "sat/kvB": "In sat/kvB.",
  "unix-time": "A Unix time.",
  "seconds": "In seconds.",
  "milliseconds": "In milliseconds.",
  "microseconds": "In microseconds.",
};

function numberFacts({ unit, whole, wide }: NumberShape, isParam: boolean): string[] {
  const decimals = unit === "sat/vB" ? "three" : unit?.startsWith("BTC") && "eight";
  return [
    unit ? UNIT_TEXT[unit] : "",
    isParam && decimals ? `At most ${decimals} decimals.` : "",
    whole ? "A whole number." : "",
    wide && !isParam ? "May pass 2^53: `callText` and `parseExact` read it exactly." : "",
  ];
}

function shapeFacts(shape: Shape, isParam: boolean): string[] {
  if (shape.kind === "number") return numberFacts(shape, isParam);
  if (shape.kind === "string") return shape.hex ? ["Hex."] : [];
  if (shape.kind !== "tuple") {
    return innerShapes(shape).flatMap((each) => shapeFacts(each, isParam));
  }
  return shape.fields.flatMap((each) => shapeFacts(each.shape, isParam));
}

/** What is known of a value: its prose, then its unit and its default. "" if nothing is. */
export function describe(
  { shape, description, default: value, defaultHint }: Omit<Field, "name" | "optional">,
  isParam: boolean,
): string {
  const fallback = value === undefined ? defaultHint : `\`${JSON.stringify(value)}\``;
  const facts = [...new Set(shapeFacts(shape, isParam)), fallback && `Default: ${fallback}.`];
  return prose([description, facts.filter(Boolean).join(" ")].filter(Boolean).join("\n"));
}
