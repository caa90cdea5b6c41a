// Emits one method of the client, and declares the types of its parameters and results.

import { identifier, Namespace, pascalCase } from "../../emit/identifiers.ts";
import { comment, key, list, literal, prose, WIDTH } from "../../emit/source_text.ts";
import {
  type Field,
  type Method,
  namedMembers,
  optionsOf,
  type Param,
  unionOf,
  type Warn,
} from "../model.ts";
import { SUMMARIES } from "../summaries.ts";
import { type Case, casesOf, type Constraint } from "../variants.ts";
import { type Declarations, type Place, qualify } from "./declarations.ts";
import { describe } from "./facts.ts";

/** What the methods of one client share. */
export interface Context {
  results: Declarations;
  options: Declarations;
  /** The major version, for links to Core's pages. */
  major: number | undefined;
  warn: Warn;
}

/** A required parameter. */
interface Positional {
  param: Param;
  name: string;
  type: string;
}

const membersOf = (param: Param): Field[] => param.optional ? namedMembers(param) : [];

export class MethodEmitter {
  readonly #method: Method;
  readonly #stem: string;
  readonly #context: Context;
  readonly #positionals: Positional[];
  /** The type of the object of optional parameters, if there are any. */
  readonly #options: string | undefined;

  constructor(method: Method, stem: string, context: Context) {
    this.#method = method;
    this.#stem = stem;
    this.#context = context;
    const names = new Namespace(["options"]);
    this.#positionals = method.params.filter(({ optional }) => !optional).map((param) => {
      return { param, name: names.claim(identifier(param.name)), type: this.#paramType(param) };
    });
    this.#options = method.params.some(({ optional }) => optional)
      ? this.#declareOptions()
      : undefined;
  }

  /** The method with its overloads. */
  emit(name: string): string {
    const cases = casesOf(this.#method, this.#context.warn);
    const types: string[] = [];
    const result = this.#declareResult(cases, types);
    const doc = this.#doc();
    const general = this.#parameters([]);
    const overloads = cases.map(({ constraints }, at) =>
      doc + signature(name, this.#parameters(constraints), types[at], ";\n")
    );
    const head = cases.length > 0
      ? overloads.join("") + doc + signature(name, general, result, ";\n")
      : doc;
    // An overload may ask less of a request than the general form does.
    const own = this.#positionals.map(({ param, name }) =>
      cases[0]?.constraints.some((each) => each.member && each.param === param.name) &&
      `${name}: object`
    );
    const parameters = general.map((text, at) => own[at] || text);
    return `${head}${signature(name, parameters, result, " {\n")}${this.#body()}\n  }\n`;
  }

  #place(param: Field, parent = ""): Place {
    const name = param.name === "options" ? "NestedOptions" : pascalCase(param.name) + "Param";
    return { name: this.#stem + name, path: `${this.#method.name}(${parent}${param.name})` };
  }

  #paramType(param: Param): string {
    const { options } = this.#context;
    const place = this.#place(param);
    const types = options.types(param.shape, place);
    const text = qualify(types.join(" | "), "Options.");
    if (param.name.length + text.length + 8 <= WIDTH) return text;
    return qualify(
      options.alias(place.name + "s", `\`${prose(place.path)}\``, () => types),
      "Options.",
    );
  }

  #declareOptions(): string {
    const { options } = this.#context;
    const { name, params } = this.#method;
    const doc = `The optional parameters of \`${prose(name)}\`.`;
    const type = options.declare(this.#stem + "Options", doc, () => {
      const taken = new Set(params.map((param) => param.name));
      return params.filter(({ optional }) => optional).map((param) => {
        const place = this.#place(param);
        if (membersOf(param).length === 0) {
          return options.member(param, options.types(param.shape, place), place.path);
        }
        let flat = "";
        const about = `Core's own options object of \`${prose(name)}\`.`;
        const nested = options.declare(place.name, about, () =>
          membersOf(param).map((each) => {
            const inner = this.#place(each, `${param.name}.`);
            const types = options.types(each.shape, inner);
            if (!taken.has(each.name)) {
              flat += options.member({ ...each, optional: true }, types, inner.path);
            }
            taken.add(each.name);
            return options.member(each, types, inner.path);
          }).join(""));
        const description = "Core's own options object. Its members may also stand beside it.";
        const types = optionsOf(param.shape).flatMap((each) =>
          each.kind === "object" ? nested : options.types(each, place)
        );
        return flat + options.member({ ...param, description, shape: { kind: "any" } }, types, "");
      }).join("");
    });
    return qualify(type, "Options.");
  }

  /** Declares the result, and puts the type of each case into `types`. */
  #declareResult(cases: readonly Case[], types: string[]): string {
    const { results } = this.#context;
    const { name: path, variants } = this.#method;
    const declare = (name: string, own: Method["variants"], when: string): string => {
      const shape = unionOf(own.map((variant) => variant.shape));
      const description = own.map((variant) => variant.description).filter(Boolean).join("\n");
      const doc = `The result of \`${prose(path)}\`${when}.\n${
        describe({ shape, description }, false)
      }`;
      return results.named(shape, { name, path }, doc.trim());
    };
    const name = this.#stem + "Result";
    if (cases.length === 0) return qualify(declare(name, variants, ""), "Types.");
    const union = results.alias(
      name,
      `Any result of \`${prose(path)}\`.`,
      () =>
        cases.map(({ label, variants, constraints }) => {
          const when = constraints.map(({ param, member, values }) =>
            `${member ?? param} ${values[0]}`
          );
          const own = `${this.#stem}${pascalCase(label || "plain")}Result`;
          const type = declare(own, variants, prose(` with ${when.join(" and ")}`));
          types.push(qualify(type, "Types."));
          return type;
        }),
    );
    return qualify(union, "Types.");
  }

  /** The parameters of the overload that `constraints` pick, or of the general form. */
  #parameters(constraints: readonly Constraint[]): string[] {
    const union = ({ values }: Constraint): string => values.map(literal).join(" | ");
    const narrowed = (name: string, each: Constraint): string =>
      `${key(name)}${each.isDefault ? "?" : ""}: ${union(each)}`;
    const parameters = this.#positionals.map(({ param, name, type }) => {
      const own = constraints.find((each) => each.param === param.name);
      if (own?.member === undefined) return `${name}: ${own ? union(own) : type}`;
      // What the usual request needs, another kind (a block proposal) does not.
      const base = own.isDefault ? type : `Partial<${type}>`;
      return intersect(`${name}:`, base, [narrowed(own.member, own)]);
    });
    if (this.#options === undefined) return parameters;
    const own = constraints.filter((each) =>
      !this.#positionals.some(({ param }) => param.name === each.param)
    );
    const members = own.flatMap((each) => [
      narrowed(each.member ?? each.param, each),
      ...each.member !== undefined && each.isDefault ? [`${key(each.param)}?: undefined`] : [],
    ]);
    const head = own.every(({ isDefault }) => isDefault) ? "options?:" : "options:";
    return [...parameters, intersect(head, this.#options, [...new Set(members)])];
  }

  #doc(): string {
    const { name, category, description, variants } = this.#method;
    const { major } = this.#context;
    const summary = SUMMARIES.get(name);
    const tags = this.#positionals.flatMap(({ param, name }) => {
      const text = describe(param, true);
      return text === "" ? [] : [`@param ${name} ${text}`];
    });
    const facts = variants.length === 1 && describe({ ...variants[0], description: "" }, false);
    if (facts) tags.push(`@returns ${facts}`);
    const hasPage = major && summary && /^[a-z]+$/.test(category) && category !== "hidden";
    const page = hasPage ? `${major}.0.0/rpc/${category}/${name}/` : "";
    if (category === "hidden") tags.push(`@see \`help ${prose(name)}\` on a node: it is hidden.`);
    if (summary) tags.push(`@see https://bitcoincore.org/en/doc/${page}`);
    return comment(
      [prose(description) || summary || `Calls \`${prose(name)}\`.`, tags.join("\n")],
      "  ",
    );
  }

  #body(): string {
    const { name, params } = this.#method;
    if (this.#options === undefined) {
      const values = this.#positionals.map((each) => each.name);
      return call("#call", [literal(name)], values);
    }
    const given = this.#positionals.map(({ param, name }) =>
      param.name === name ? name : `[${literal(param.name)}]: ${name}`
    );
    const order = params.map((param) => {
      const names = [param, ...membersOf(param)].map((each) => literal(each.name));
      return names.length === 1 ? names[0] : list("      ", "[", names, "],").slice(6, -1);
    });
    const lines = given.length === 0
      ? []
      : [list("    ", "const given = {", ["...options", ...given], "};")];
    const source = given.length === 0 ? "options" : "given";
    return [...lines, call("#callNamed", [literal(name), source], order)].join("\n");
  }
}

function call(target: string, first: string[], items: string[]): string {
  const head = `return this.${target}(${first.join(", ")}, [`;
  if (head.length + (items.length === 0 ? 7 : 4) <= WIDTH) return list("    ", head, items, "]);");
  const deeper = items.map((item) => item.replaceAll("\n", "\n  "));
  const last = list("      ", "[", deeper, "],").slice(6, -1);
  return list("    ", `return this.${target}(`, [...first, last], ");");
}

function intersect(head: string, type: string, members: readonly string[]): string {
  if (members.length === 0) return `${head} ${type}`;
  const line = `${head} ${type} & { ${members.join("; ")} }`;
  if (line.length + 5 <= WIDTH) return line;
  return `${head} ${type} & {\n${members.map((member) => `      ${member};\n`).join("")}    }`;
}

function signature(name: string, parameters: string[], result: string, end: string): string {
  const tail = `): Promise<${result}>${end.trimEnd()}`;
  const text = list("  ", `${name}(`, parameters, tail);
  if (parameters.length > 0 || text.length <= WIDTH) return text + "\n";
  return `  ${name}(): Promise<\n    ${result}\n  >${end}`;
}
