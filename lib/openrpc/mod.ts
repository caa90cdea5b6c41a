/**
 * Specs of nodes, and the typed clients that are generated from them.
 *
 * @module
 */

export { type ExportOptions, exportSpec, type SpecHost } from "./export.ts";
export { generate, type GenerateOptions } from "./generate.ts";
export type { OpenRpcDocument } from "./write.ts";
