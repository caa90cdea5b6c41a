// Emits one method of the client: its doc comment, its overloads and its body.

import type { Namespace } from "../../emit/identifiers.ts";
import { list, literal, WIDTH } from "../../emit/source_text.ts";
import type { Method, Param, Warn } from "../model.ts";
import { type Constraint, resultCasesOf } from "../result_cases.ts";
import type { DeclarationFile } from "./declarations.ts";
import { methodComment } from "./docs.ts";
import {
  declareParams,
  flattenedMembers,
  type MethodParams,
  usableAliases,
} from "./param_types.ts";
import { declareResults } from "./result_types.ts";
import { formatSignature, implementationParameters, overloadParameters } from "./signatures.ts";

/** What the methods of one client share. */
export interface ClientContext {
  /** The declarations of options.ts. */
  paramFile: DeclarationFile;
  /** The declarations of types.ts. */
  resultFile: DeclarationFile;
  methodNames: Namespace;
  /** The release line, for links to Core's pages. */
  major: number | undefined;
  warn: Warn;
}

const BODY_INDENT = "    ";

/** Writes an array that is itself an item of a list in the body, and so stands one level deeper. */
function nestedArray(items: readonly string[]): string {
  // The indent and the comma count towards the width of the line, but the outer list writes them.
  const indent = `${BODY_INDENT}  `;
  return list(indent, "[", items, "],").slice(indent.length, -",".length);
}

/** Writes `return this.helper(...args, [...items]);` with the line breaks of `deno fmt`. */
function returnCall(helper: string, args: readonly string[], items: readonly string[]): string {
  const callStart = `return this.${helper}(`;
  const arrayStart = `${callStart}${args.join(", ")}, [`;
  const firstLine = BODY_INDENT + arrayStart + (items.length === 0 ? "]);" : "");
  if (firstLine.length <= WIDTH) return list(BODY_INDENT, arrayStart, items, "]);");
  const indentedItems = items.map((item) => item.replaceAll("\n", "\n  "));
  return list(BODY_INDENT, callStart, [...args, nestedArray(indentedItems)], ");");
}

/** Writes the slot of a parameter that has several names. */
function aliasSlot(names: readonly string[]): string {
  const indent = `${BODY_INDENT}  `;
  const member = list(`${indent}  `, "names: [", names.map(literal), "],");
  return `{\n${member}\n${indent}}`;
}

/** The `Slot` by which the generated `arrange` knows a parameter. See fixed_text.ts. */
function slotOf(method: Method, param: Param): string {
  const aliases = usableAliases(method, param);
  if (aliases.length > 0) return aliasSlot([param.name, ...aliases]);
  const members = flattenedMembers(param);
  if (members.length === 0) return literal(param.name);
  return nestedArray([param, ...members].map(({ name }) => literal(name)));
}

function emitBody(method: Method, { positionals, optionsType }: MethodParams): string {
  const rpcName = literal(method.name);
  if (optionsType === undefined) {
    return returnCall("#call", [rpcName], positionals.map(({ name }) => name));
  }
  const slots = method.params.map((param) => slotOf(method, param));
  if (positionals.length === 0) return returnCall("#callNamed", [rpcName, "options"], slots);

  // The required arguments join the optional ones in one object, under Core's names for them.
  const entries = positionals.map(({ param, name }) =>
    param.name === name ? name : `[${literal(param.name)}]: ${name}`
  );
  const given = list(BODY_INDENT, "const given = {", ["...options", ...entries], "};");
  return `${given}\n${returnCall("#callNamed", [rpcName, "given"], slots)}`;
}

/**
 * The ways to write `constraints` with the parameters' other names. A value that must be given can
 * come under any one name, and a default holds only if no name has another value.
 */
function spellingsOf(method: Method, constraints: readonly Constraint[]): Constraint[][] {
  let spellings: Constraint[][] = [[]];
  for (const constraint of constraints) {
    const param = method.params.find(({ name }) => name === constraint.param);
    const aliases = param && constraint.member === undefined ? usableAliases(method, param) : [];
    const all = [constraint, ...aliases.map((alias) => ({ ...constraint, param: alias }))];
    const choices = constraint.isDefault ? [all] : all.map((each) => [each]);
    spellings = spellings.flatMap((start) => choices.map((choice) => [...start, ...choice]));
  }
  return spellings;
}

/** Gives the text of a method, and declares its types. `stem` is its name in PascalCase. */
export function emitMethod(method: Method, stem: string, context: ClientContext): string {
  const name = context.methodNames.claim(stem[0].toLowerCase() + stem.slice(1));
  const params = declareParams(context.paramFile, method, stem);
  const cases = resultCasesOf(method, context.warn);
  const results = declareResults(context.resultFile, method, stem, cases);
  const doc = methodComment(method, params.positionals, context.major);

  if (results.byDescriptor !== undefined) {
    const [descriptor, ...others] = params.positionals;
    const positionals = [{ ...descriptor, type: "Descriptor" }, ...others];
    const parameters = overloadParameters({ ...params, positionals }, []);
    const genericName = `${name}<Descriptor extends string>`;
    const signature = formatSignature(genericName, parameters, results.byDescriptor, " {");
    return `${doc}${signature}${emitBody(method, params)}\n  }\n`;
  }

  let text = "";
  for (const { constraints, type } of results.overloads) {
    for (const spelling of spellingsOf(method, constraints)) {
      text += doc + formatSignature(name, overloadParameters(params, spelling), type, ";");
    }
  }
  text += doc;
  if (results.overloads.length > 0) {
    // The last overload takes arguments that are known only at run time.
    text += formatSignature(name, overloadParameters(params, []), results.general, ";");
  }
  text += formatSignature(name, implementationParameters(params, cases), results.widest, " {");
  return `${text}${emitBody(method, params)}\n  }\n`;
}
