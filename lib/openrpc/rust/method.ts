// Emits the functions of one RPC, and declares its result types.

import type { Namespace } from "../../emit/identifiers.ts";
import { type Guarantee, type Method, unionOf, type Variant, type Warn } from "../model.ts";
import { type ResultCase, resultCasesOf } from "../result_cases.ts";
import { declareArguments, type MethodArguments } from "./arguments.ts";
import type { DeclarationFile, TypeSite } from "./declarations.ts";
import { describeMethod, describeValue } from "./docs.ts";
import { memberLine, nameVariants } from "./members.ts";
import { RESERVED_TYPE_NAMES, snakeName, variantName } from "./names.ts";
import { resultType } from "./result_types.ts";
import { defaultCaseOf, placeOf, selectionOf, type Selector, selectorsOf } from "./selection.ts";
import { block, codeSpan, docComment, INDENT, list, literal, WIDTH } from "./syntax.ts";

/** What the methods of one client share. */
export interface ClientContext {
  /** The declarations of options.rs. */
  paramFile: DeclarationFile;
  /** The declarations of types.rs. */
  resultFile: DeclarationFile;
  functionNames: Namespace;
  warn: Warn;
}

/** The names of an RPC: `GetBlock` for its types, and `get_block` for its first function. */
export interface MethodNames {
  stem: string;
  function: string;
}

/** One form of a result that depends on the arguments. */
interface Form {
  /** Its variant in the enum of all forms. */
  variant: string;
  type: string;
  /** The arguments that pick it, as in "`verbosity` 2". */
  condition: string;
}

/** One function of an RPC. */
interface Call {
  name: string;
  takesOptions: boolean;
  /** The position of the form that the function asks for, whatever the caller gives. */
  askedForm?: number;
  doc: string[];
}

const BODY = INDENT.repeat(2);

function emitFunction(
  doc: readonly string[],
  name: string,
  declarations: readonly string[],
  type: string,
  body: readonly string[],
): string {
  const close = `) -> Result<${type}, Error<C::Error>> {`;
  const signature = list(INDENT, `pub async fn ${name}(`, ["&self", ...declarations], close);
  return `${docComment(doc, INDENT)}${[signature, ...body].join("\n")}\n${INDENT}}\n`;
}

class MethodEmitter {
  readonly #method: Method;
  readonly #names: MethodNames;
  readonly #context: ClientContext;
  readonly #arguments: MethodArguments;
  readonly #selectors: Selector[];
  /** It is empty if the result does not depend on the arguments. */
  #forms: Form[] = [];
  /** The type of any result that the RPC can give. */
  readonly #anyResult: string;

  constructor(method: Method, names: MethodNames, context: ClientContext) {
    this.#method = method;
    this.#names = names;
    this.#context = context;
    this.#arguments = declareArguments(context.paramFile, method, names.stem);

    const cases = resultCasesOf(method, context.warn);
    this.#selectors = selectorsOf(method, cases);
    const { stem } = names;
    const site = this.#siteOf(RESERVED_TYPE_NAMES.includes(stem) ? `${stem}Result` : stem, "");
    this.#anyResult = this.#selectors.length > 0
      ? this.#declareForms(cases, site)
      : this.#typeOf(method.variants, { ...site, stem });
  }

  /** The plain function, then one for each form. Each has a twin if it has options to take. */
  emit(): string[] {
    const base = this.#names.function;
    const calls = this.#withTwin({ name: base, takesOptions: false, doc: this.#doc() });
    for (const [askedForm, { variant, condition }] of this.#forms.entries()) {
      const wanted = snakeName(`${base} ${variant.replace(/\d+/, " $&")}`);
      const name = this.#context.functionNames.claim(wanted);
      const doc = [`Calls ${codeSpan(this.#method.name)} with ${condition}.`];
      calls.push(...this.#withTwin({ name, takesOptions: false, askedForm, doc }));
    }
    const others = (this.#method.guarantees ?? []).flatMap((each) => this.#emitSpecial(each) ?? []);
    return [...calls.map((call) => this.#emitCall(call)), ...others];
  }

  /** The function for one value of an only parameter that gives a result of another kind. */
  #emitSpecial({ argument, value, label, shape }: Guarantee): string | undefined {
    const { name: rpcName, params } = this.#method;
    const isOnlyParam = params.length === 1 && params[0].name === argument;
    if (shape === undefined || value === undefined || !isOnlyParam) return undefined;
    const name = this.#context.functionNames.claim(snakeName(`${this.#names.function} ${label}`));
    const condition = codeSpan(`${argument} = ${JSON.stringify(value)}`);
    const site = this.#siteOf(this.#names.stem + variantName(label), condition);
    const type = resultType(this.#context.resultFile, shape, site);
    const body = `${BODY}self.call(${literal(rpcName)}, &[json!(${literal(value)})]).await?.read()`;
    return emitFunction([`Calls ${codeSpan(rpcName)} with ${condition}.`], name, [], type, [body]);
  }

  #siteOf(name: string, condition: string): TypeSite {
    const path = this.#method.name;
    const summary = `The result of ${codeSpan(path)}${condition && ` with ${condition}`}.`;
    return { name, path, holder: path, summary };
  }

  #typeOf(variants: readonly Variant[], site: TypeSite): string {
    return resultType(this.#context.resultFile, unionOf(variants.map(({ shape }) => shape)), site);
  }

  /** Declares the type of each form, and the enum of them all. */
  #declareForms(cases: readonly ResultCase[], site: TypeSite): string {
    return this.#context.resultFile.declare(site, (name) => {
      const variants = nameVariants(cases.map(({ label }) => label || "plain"));
      this.#forms = cases.map((resultCase, position) => {
        const condition = resultCase.constraints.map(({ param, member }, at) => {
          const value = JSON.stringify(this.#selectors[at].values[position]);
          return codeSpan(`${member ?? param} = ${value}`);
        }).join(" and ");
        const variant = variants[position];
        const formSite = this.#siteOf(this.#names.stem + variant, condition);
        return { variant, condition, type: this.#typeOf(resultCase.variants, formSite) };
      });
      const lines = this.#forms.map(({ variant, type, condition }) =>
        memberLine(`With ${condition}.`, `${variant}(${type})`)
      );
      // Only the arguments can tell the forms apart, so the enum has no `Deserialize`.
      return "#[derive(Clone, Debug, PartialEq, Serialize)]\n#[serde(untagged)]\n" +
        block(`pub enum ${name}`, lines.join(""));
    });
  }

  #doc(): string[] {
    const { variants } = this.#method;
    const result = variants.length === 1 ? describeValue(variants[0]) : "";
    return [
      describeMethod(this.#method),
      ...this.#arguments.all.map(({ doc }) => doc ?? ""),
      result && `Result: ${result}`,
    ];
  }

  /** Whether `call` sets the whole parameter at `index` by itself. */
  #sets({ askedForm }: Call, index: number): boolean {
    return askedForm !== undefined &&
      this.#selectors.some((each) => each.index === index && each.member === undefined);
  }

  #withTwin(call: Call): Call[] {
    const { all } = this.#arguments;
    if (!all.some(({ param }, index) => param.optional && !this.#sets(call, index))) return [call];
    const name = this.#context.functionNames.claim(snakeName(`${call.name} with`));
    const doc = [`Like ${codeSpan(call.name)}, with the optional parameters.`];
    if (all.some(({ param }, index) => param.optional && this.#sets(call, index))) {
      doc.push(`It sends ${this.#forms[call.askedForm!].condition}, whatever \`options\` holds.`);
    }
    return [call, { ...call, name, doc, takesOptions: true }];
  }

  /** The position of the form that `call` gives, unless that is known only when it runs. */
  #knownFormOf({ askedForm, takesOptions }: Call): number | undefined {
    if (askedForm !== undefined || this.#forms.length === 0 || takesOptions) return askedForm;
    const areLeftOut = this.#selectors.every(({ index }) => this.#method.params[index].optional);
    return areLeftOut ? defaultCaseOf(this.#selectors) : undefined;
  }

  /** The JSON value of each parameter, up to the last one that `call` gives. */
  #paramsOf(call: Call, isSelecting: boolean): string[] {
    const values = this.#arguments.all.map(({ param, json }, index) => {
      const selector = this.#selectors.find((each) => each.index === index);
      if (this.#sets(call, index)) return `json!(${literal(selector!.values[call.askedForm!])})`;
      if (!param.optional || call.takesOptions) return json;
      // The body reads or sets a selector, so that needs a place even if it is left out.
      const needsPlace = selector && (isSelecting || call.askedForm !== undefined);
      return needsPlace ? "Value::Null" : undefined;
    });
    const count = values.findLastIndex((value) => value !== undefined) + 1;
    return values.slice(0, count).map((value) => value ?? "Value::Null");
  }

  /** The statements that set the selectors which lie inside an object. */
  #assignmentsOf(call: Call): string[] {
    const { askedForm } = call;
    if (askedForm === undefined) return [];
    return this.#selectors.filter(({ member }) => member !== undefined).map((selector) =>
      `${BODY}${placeOf(selector)} = json!(${literal(selector.values[askedForm])});`
    );
  }

  #bodyOf(call: Call, isSelecting: boolean): string[] {
    const rpcName = literal(this.#method.name);
    const params = this.#paramsOf(call, isSelecting);
    const assignments = this.#assignmentsOf(call);
    const oneLine = `${BODY}self.call(${rpcName}, &[${params.join(", ")}]).await?.read()`;
    const fits = params.length === 0 || (oneLine.length <= WIDTH && !oneLine.includes("\n"));
    const last = params.length - 1;
    const omitsLastNull = this.#method.params[last]?.isReleaseOnly;
    if (fits && !isSelecting && !omitsLastNull && assignments.length === 0) return [oneLine];

    const binding = assignments.length > 0 ? "let mut params" : "let params";
    const start = [list(BODY, `${binding} = [`, params, "];"), ...assignments];
    if (omitsLastNull) {
      start.push(
        `${BODY}// A development build lacks the last parameter, and refuses even a null for it.`,
        `${BODY}let count = if params[${last}].is_null() { ${last} } else { ${last + 1} };`,
      );
    }
    const sent = omitsLastNull ? "&params[..count]" : "&params";
    const reply = `self.call(${rpcName}, ${sent}).await?`;
    if (!isSelecting) return [...start, `${BODY}${reply}.read()`];

    const { subject, arms } = selectionOf(this.#selectors);
    const lines = arms.map(({ pattern, position }) => {
      const variant = `${this.#anyResult}::${this.#forms[position].variant}`;
      return `${BODY}${INDENT}${pattern} => reply.read().map(${variant}),\n`;
    });
    const match = block(`match ${subject}`, lines.join(""), BODY).trimEnd();
    return [...start, `${BODY}let reply = ${reply};`, match];
  }

  #emitCall(call: Call): string {
    const { all, optionsType } = this.#arguments;
    const declarations = all.flatMap(({ declaration }, index) =>
      declaration === undefined || this.#sets(call, index) ? [] : [declaration]
    );
    if (call.takesOptions) declarations.push(`options: ${optionsType}`);

    const form = this.#knownFormOf(call);
    const type = form === undefined ? this.#anyResult : this.#forms[form].type;
    const body = this.#bodyOf(call, form === undefined && this.#forms.length > 0);
    return emitFunction(call.doc, call.name, declarations, type, body);
  }
}

/** Gives the text of each function of `method`, and declares its types. */
export function emitMethod(method: Method, names: MethodNames, context: ClientContext): string[] {
  return new MethodEmitter(method, names, context).emit();
}
