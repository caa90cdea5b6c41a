import { indexByName, type Spec, type Warn } from "../model.ts";
import { applyCorrections } from "./corrections.ts";
import { fillElisions } from "./elisions.ts";
import { markNumbers } from "./units.ts";

/**
 * Changes `spec` from what a node documents into what the node does, and gives it back. Refining a
 * spec for a second time changes nothing.
 */
export function refine(spec: Spec, warn: Warn): Spec {
  spec.methods.sort((a, b) => a.name < b.name ? -1 : 1);
  const methods = indexByName(spec.methods);
  applyCorrections(methods);
  fillElisions(methods, warn);
  for (const method of spec.methods) markNumbers(method);
  return spec;
}
