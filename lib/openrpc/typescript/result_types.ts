// Declares the types of one method's result, in types.ts.

import { pascalCase } from "../../emit/identifiers.ts";
import { prose } from "../../emit/source_text.ts";
import { type Guarantee, type Method, unionOf, type Variant } from "../model.ts";
import type { Constraint, ResultCase } from "../result_cases.ts";
import { type DeclarationFile, defineAlias, defineAs } from "./declarations.ts";
import { codeSpan, describeValue } from "./docs.ts";
import { declareNarrowed, declareObject, declareShape } from "./shape_types.ts";

/** The type of the result when the arguments meet some constraints. */
export interface Overload {
  constraints: Constraint[];
  type: string;
}

/** The result types of a generated method, spelled as methods.ts needs them. */
export interface MethodResults {
  /** The type for arguments that are known only at run time. */
  general: string;
  /** A type that covers the general one and that of every overload. */
  widest: string;
  overloads: Overload[];
  /** The type in terms of the type parameter `Descriptor`, if the first argument's text picks it. */
  byDescriptor?: string;
}

function resultDoc(summary: string, variants: readonly Variant[]): string {
  const shape = unionOf(variants.map((variant) => variant.shape));
  const descriptions = variants.map((variant) => variant.description).filter((text) => text !== "");
  const details = describeValue({ shape, description: descriptions.join("\n") }, "result");
  return `${summary}\n${details}`.trim();
}

function declareVariants(
  file: DeclarationFile,
  variants: readonly Variant[],
  name: string,
  summary: string,
): string {
  const shape = unionOf(variants.map((variant) => variant.shape));
  return declareShape(file, shape, name, resultDoc(summary, variants));
}

/** Says which result a type is, as in "The result of `getblock` with verbosity 2." */
function summaryOf(method: Method, constraints: readonly Constraint[] = []): string {
  const parts = constraints.map(({ param, member, values }) =>
    `${member ?? param} ${values[0] ?? "left out"}`
  );
  const condition = parts.length === 0 ? "" : ` with ${prose(parts.join(" and "))}`;
  return `The result of ${codeSpan(method.name)}${condition}.`;
}

function constraintOf({ argument, value, isDefault }: Guarantee): Constraint {
  const values = value === undefined ? [] : [value];
  return { param: argument, member: undefined, values, isDefault };
}

/** Declares a result that has one variant, and what each of the method's guarantees makes of it. */
function declareGuaranteed(
  file: DeclarationFile,
  method: Method,
  stem: string,
  guarantees: readonly Guarantee[],
): MethodResults {
  const { shape } = method.variants[0];
  const name = `${stem}Result`;
  const doc = resultDoc(summaryOf(method), method.variants);
  const object = shape.kind === "object" ? declareObject(file, shape, name, doc) : undefined;
  const general = file.asImported(object?.reference ?? declareShape(file, shape, name, doc));

  const overloads = guarantees.map((guarantee): Overload => {
    const constraints = [constraintOf(guarantee)];
    const name = `${stem}${pascalCase(guarantee.label)}Result`;
    const doc = summaryOf(method, constraints);
    const type = guarantee.shape
      ? declareShape(file, guarantee.shape, name, doc)
      : declareNarrowed(file, object!, guarantee, name, doc);
    return { constraints, type: file.asImported(type) };
  });
  const hasOtherKinds = guarantees.some((guarantee) => guarantee.shape);
  return { general, widest: hasOtherKinds ? "unknown" : general, overloads };
}

/** Whether a multipath descriptor gives a list of lists, and any other descriptor one list. */
function dependsOnDescriptor({ name, params: [first], variants }: Method): boolean {
  const takesDescriptor = first?.shape.kind === "string" && !first.optional;
  return name === "deriveaddresses" && takesDescriptor && variants.length === 2;
}

/**
 * Declares the result of `deriveaddresses` as a function of the descriptor's type. A type with a
 * hole in it, such as `string`, is told from a literal by demanding no key of a `Record`.
 */
function declareByDescriptor(file: DeclarationFile, stem: string, general: string): string {
  const declaration = file.reserve(`${stem}ResultFor`);
  const doc = "One list for a descriptor that is known to have one path: a literal without " +
    "`<0;1>`, or one that the node wrote. A list for each path if it has several. For any other " +
    "`string` it may be either, and `flat()` makes one list of both.";
  const source = `// deno-fmt-ignore
export type ${declaration.name}<Descriptor extends string> =
  Descriptor extends \`\${string}<\${string}\` ? string[][]
  : "singlePath" extends keyof Descriptor ? string[]
  : Descriptor extends \`\${infer Body}#\${string}\` ? ${declaration.name}<Body>
  : Record<never, never> extends Record<Descriptor, true> ? ${general}
  : string[];
`;
  return `${defineAs(declaration, doc, source)}<Descriptor>`;
}

/** Declares in `file` the type of each case, and the type of any result. */
export function declareResults(
  file: DeclarationFile,
  method: Method,
  stem: string,
  cases: readonly ResultCase[],
): MethodResults {
  if (method.guarantees?.length) return declareGuaranteed(file, method, stem, method.guarantees);
  if (cases.length === 0) {
    const type = declareVariants(file, method.variants, `${stem}Result`, summaryOf(method));
    const general = file.asImported(type);
    const results: MethodResults = { general, widest: general, overloads: [] };
    if (dependsOnDescriptor(method)) {
      results.byDescriptor = file.asImported(declareByDescriptor(file, stem, type));
    }
    return results;
  }

  const union = file.reserve(`${stem}Result`);
  const caseTypes = cases.map(({ label, variants, constraints }) => {
    const name = `${stem}${pascalCase(label || "plain")}Result`;
    return declareVariants(file, variants, name, summaryOf(method, constraints));
  });
  const doc = `Any result of ${codeSpan(method.name)}.`;
  const general = file.asImported(defineAlias(union, doc, caseTypes));
  const overloads = cases.map(({ constraints }, index) => ({
    constraints,
    type: file.asImported(caseTypes[index]),
  }));
  return { general, widest: general, overloads };
}
