// Declares the types of one method's parameters, in options.ts.

import { identifier, Namespace, pascalCase } from "../../emit/identifiers.ts";
import { WIDTH } from "../../emit/source_text.ts";
import {
  alternativesOf,
  type Field,
  type Method,
  optionsObjectMembers,
  type Param,
} from "../model.ts";
import { type DeclarationFile, defineAlias, defineInterface } from "./declarations.ts";
import { codeSpan } from "./docs.ts";
import { fieldMember, typesOf } from "./shape_types.ts";

/** A required parameter, which the generated method takes by position. */
export interface PositionalParam {
  param: Param;
  /** The identifier that it has in the generated method. */
  name: string;
  type: string;
}

/** The parameters of a generated method. Their types are spelled as methods.ts needs them. */
export interface MethodParams {
  positionals: PositionalParam[];
  /** The type of the last argument, which holds the optional parameters, if there are any. */
  optionsType: string | undefined;
}

/** The members of Core's own options object, which a caller may also give beside it. */
export function flattenedMembers(param: Param): Field[] {
  return param.optional ? optionsObjectMembers(param) : [];
}

/** The other names of an optional parameter, without those that mean something else as well. */
export function usableAliases(method: Method, param: Param): string[] {
  if (param.aliases.length === 0 || !param.optional || param.isOptionsObject) return [];
  const takenNames = method.params.flatMap((other) => [
    other.name,
    ...other === param ? [] : other.aliases,
    ...flattenedMembers(other).map(({ name }) => name),
  ]);
  return [...new Set(param.aliases)].filter((alias) => !takenNames.includes(alias));
}

class ParamDeclarer {
  readonly #file: DeclarationFile;
  readonly #method: Method;
  readonly #stem: string;
  /** The names that a flattened member cannot have, because something else has them. */
  readonly #takenNames: Set<string>;

  constructor(file: DeclarationFile, method: Method, stem: string) {
    this.#file = file;
    this.#method = method;
    this.#stem = stem;
    this.#takenNames = new Set(method.params.map(({ name }) => name));
  }

  /** The type of a required parameter. One that is too long for a line gets a name. */
  positionalType(param: Param): string {
    const file = this.#file;
    const typeName = this.#typeNameOf(param);
    const types = typesOf(file, param.shape, typeName);
    const inline = file.asImported(types.join(" | "));
    const line = `    ${param.name}: ${inline},`;
    if (line.length < WIDTH) return inline;
    const alias = file.reserve(`${typeName}s`);
    return file.asImported(defineAlias(alias, "", types));
  }

  /** Declares the interface that has a member for each optional parameter. */
  optionsType(optionalParams: readonly Param[]): string {
    const file = this.#file;
    const declaration = file.reserve(`${this.#stem}Options`);
    const members = optionalParams.flatMap((param) => {
      if (flattenedMembers(param).length > 0) return this.#optionsObjectMembers(param);
      const types = typesOf(file, param.shape, this.#typeNameOf(param));
      const aliases = usableAliases(this.#method, param).map((name): Field => {
        const description = `Core's other name for \`${param.name}\`.`;
        return { name, description, optional: true, shape: { kind: "any" } };
      });
      return [param, ...aliases].map((field) => fieldMember(file, field, types));
    });
    const doc = `The optional parameters of ${codeSpan(this.#method.name)}.`;
    return file.asImported(defineInterface(declaration, doc, members));
  }

  /** Declares Core's own options object. Gives its members in flat form, and then the object. */
  #optionsObjectMembers(param: Param): string[] {
    const file = this.#file;
    const typeName = this.#typeNameOf(param);
    const nested = file.reserve(typeName);
    const nestedMembers: string[] = [];
    const flatMembers: string[] = [];
    for (const field of flattenedMembers(param)) {
      const types = typesOf(file, field.shape, this.#typeNameOf(field));
      nestedMembers.push(fieldMember(file, field, types));
      if (this.#takenNames.has(field.name)) continue;
      this.#takenNames.add(field.name);
      flatMembers.push(fieldMember(file, { ...field, optional: true }, types));
    }
    const nestedDoc = `Core's own options object of ${codeSpan(this.#method.name)}.`;
    const nestedType = defineInterface(nested, nestedDoc, nestedMembers);

    // Knots may also take a string or a boolean in place of the object.
    const types = alternativesOf(param.shape).flatMap((shape) =>
      shape.kind === "object" ? [nestedType] : typesOf(file, shape, typeName)
    );
    const description = "Core's own options object. Its members may also stand beside it.";
    const objectField: Field = { ...param, description, shape: { kind: "any" } };
    return [...flatMembers, fieldMember(file, objectField, types)];
  }

  #typeNameOf({ name }: Field): string {
    const suffix = name === "options" ? "NestedOptions" : `${pascalCase(name)}Param`;
    return this.#stem + suffix;
  }
}

/** Declares in `file` the types that the parameters of `method` need. */
export function declareParams(file: DeclarationFile, method: Method, stem: string): MethodParams {
  const declarer = new ParamDeclarer(file, method, stem);
  const required = method.params.filter((param) => !param.optional);
  const optional = method.params.filter((param) => param.optional);
  const names = new Namespace(["options"]);
  const positionals = required.map((param) => ({
    param,
    name: names.claim(identifier(param.name)),
    type: declarer.positionalType(param),
  }));
  const optionsType = optional.length > 0 ? declarer.optionsType(optional) : undefined;
  return { positionals, optionsType };
}
