// Declares the types of one method's result, in types.ts.

import { pascalCase } from "../../emit/identifiers.ts";
import { prose } from "../../emit/source_text.ts";
import { type Method, unionOf, type Variant } from "../model.ts";
import type { Constraint, ResultCase } from "../result_cases.ts";
import { type DeclarationFile, defineAlias } from "./declarations.ts";
import { codeSpan, describeValue } from "./docs.ts";
import { declareShape, type TypeSite } from "./shape_types.ts";

/** The result types of a generated method, spelled as methods.ts needs them. */
export interface MethodResults {
  /** The type of any result that the method can give. */
  general: string;
  /** The type of each case, in the order of the cases. */
  byCase: string[];
}

function declareVariants(
  file: DeclarationFile,
  variants: readonly Variant[],
  site: TypeSite,
  summary: string,
): string {
  const shape = unionOf(variants.map((variant) => variant.shape));
  const descriptions = variants.map((variant) => variant.description).filter((text) => text !== "");
  const details = describeValue({ shape, description: descriptions.join("\n") }, "result");
  return declareShape(file, shape, site, `${summary}\n${details}`.trim());
}

/** Says which arguments pick a case, as in "verbose false and mempool_sequence true". */
function describeConstraints(constraints: readonly Constraint[]): string {
  const parts = constraints.map(({ param, member, values }) => `${member ?? param} ${values[0]}`);
  return prose(parts.join(" and "));
}

/** Declares in `file` the type of each case, and the type of any result. */
export function declareResults(
  file: DeclarationFile,
  method: Method,
  stem: string,
  cases: readonly ResultCase[],
): MethodResults {
  const path = method.name;
  if (cases.length === 0) {
    const site = { name: `${stem}Result`, path };
    const type = declareVariants(file, method.variants, site, `The result of ${codeSpan(path)}.`);
    return { general: file.asImported(type), byCase: [] };
  }

  const union = file.reserve(`${stem}Result`);
  const caseTypes = cases.map(({ label, variants, constraints }) => {
    const site = { name: `${stem}${pascalCase(label || "plain")}Result`, path };
    const summary = `The result of ${codeSpan(path)} with ${describeConstraints(constraints)}.`;
    return declareVariants(file, variants, site, summary);
  });
  const general = defineAlias(union, `Any result of ${codeSpan(path)}.`, caseTypes);
  return {
    general: file.asImported(general),
    byCase: caseTypes.map((type) => file.asImported(type)),
  };
}
