// Writes the signatures of a generated method and of its overloads.

import { key, list, literal, WIDTH } from "../../emit/source_text.ts";
import type { Constraint, ResultCase } from "../result_cases.ts";
import type { MethodParams, PositionalParam } from "./param_types.ts";

/** Writes a signature, with `;` after an overload and ` {` before a body. */
export function formatSignature(
  name: string,
  parameters: readonly string[],
  resultType: string,
  ending: ";" | " {",
): string {
  const text = list("  ", `${name}(`, parameters, `): Promise<${resultType}>${ending}`);
  if (parameters.length > 0 || text.length <= WIDTH) return `${text}\n`;
  // With no parameter to break the line at, `deno fmt` breaks it inside the result's type.
  return `  ${name}(): Promise<\n    ${resultType}\n  >${ending}\n`;
}

/** Writes a parameter whose type is narrowed by `members`, as in `options: Type & { a: 1 }`. */
function narrowedParameter(head: string, type: string, members: readonly string[]): string {
  if (members.length === 0) return `${head} ${type}`;
  const oneLine = `${head} ${type} & { ${members.join("; ")} }`;
  if (`    ${oneLine},`.length <= WIDTH) return oneLine;
  const lines = members.map((member) => `      ${member};\n`);
  return `${head} ${type} & {\n${lines.join("")}    }`;
}

function allowedValues({ values }: Constraint): string {
  return values.length === 0 ? "undefined" : values.map(literal).join(" | ");
}

/** The member of an object type that demands a constraint, such as `verbosity?: 1 | true`. */
function constraintMember(constraint: Constraint): string {
  const name = key(constraint.member ?? constraint.param);
  return `${name}${constraint.isDefault ? "?" : ""}: ${allowedValues(constraint)}`;
}

function positionalParameter(
  { param, name, type }: PositionalParam,
  constraints: readonly Constraint[],
): string {
  const constraint = constraints.find((each) => each.param === param.name);
  if (constraint === undefined) return `${name}: ${type}`;
  if (constraint.member === undefined) return `${name}: ${allowedValues(constraint)}`;
  // The required members are those of the usual request. Another kind, such as a block proposal
  // to getblocktemplate, does not need them.
  const baseType = constraint.isDefault ? type : `Partial<${type}>`;
  return narrowedParameter(`${name}:`, baseType, [constraintMember(constraint)]);
}

function optionsParameter(type: string, constraints: readonly Constraint[]): string {
  const members = new Set<string>();
  for (const constraint of constraints) {
    members.add(constraintMember(constraint));
    // A nested object could pick another case unseen, so the default case does not take one.
    if (constraint.member !== undefined && constraint.isDefault) {
      members.add(`${key(constraint.param)}?: undefined`);
    }
  }
  const mayBeLeftOut = constraints.every(({ isDefault }) => isDefault);
  return narrowedParameter(mayBeLeftOut ? "options?:" : "options:", type, [...members]);
}

/** The parameters of the overload that `constraints` pick. With none, it is the general form. */
export function overloadParameters(
  { positionals, optionsType }: MethodParams,
  constraints: readonly Constraint[],
): string[] {
  const parameters = positionals.map((positional) => positionalParameter(positional, constraints));
  if (optionsType !== undefined) {
    const positionalNames = positionals.map(({ param }) => param.name);
    const optionConstraints = constraints.filter(({ param }) => !positionalNames.includes(param));
    parameters.push(optionsParameter(optionsType, optionConstraints));
  }
  return parameters;
}

/**
 * The parameters of the signature that has the body, which must accept those of every overload. An
 * overload may ask less of an object than the general form does, so such an object is untyped here.
 */
export function implementationParameters(
  params: MethodParams,
  cases: readonly ResultCase[],
): string[] {
  // Every case constrains the same arguments.
  const constraints = cases[0]?.constraints ?? [];
  const parameters = overloadParameters(params, []);
  for (const [index, { param, name }] of params.positionals.entries()) {
    if (constraints.some((each) => each.param === param.name && each.member !== undefined)) {
      parameters[index] = `${name}: object`;
    }
  }
  return parameters;
}
