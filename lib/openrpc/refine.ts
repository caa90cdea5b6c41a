import { applyCorrections } from "./corrections.ts";
import { fillElisions } from "./elisions.ts";
import type { Spec, Warn } from "./model.ts";
import { markUnits } from "./units.ts";

/** Makes what a node documents into what it does, in place. Doing it again changes nothing. */
export function refine(spec: Spec, warn: Warn): Spec {
  spec.methods.sort((a, b) => a.name < b.name ? -1 : 1);
  const methods = new Map(spec.methods.map((method) => [method.name, method]));
  applyCorrections(methods);
  fillElisions(methods, warn);
  spec.methods.forEach(markUnits);
  return spec;
}
