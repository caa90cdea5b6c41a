// The door to the runtime. The npm package has ./node.ts in place of this file.

export * from "./deno.ts";
