// Reads the pages of the manual.

import { repoPath } from "../support/needs.ts";

/** A fenced block of a page. */
export interface CodeBlock {
  /** What follows the opening fence, such as `ts`. */
  info: string;
  text: string;
  /** The name under which the reader saves it, if its first line is a comment with a file name. */
  file?: string;
}

function pagesIn(folder: string): string[] {
  return [...Deno.readDirSync(repoPath(folder))].flatMap(({ name, isDirectory }) =>
    isDirectory ? pagesIn(`${folder}/${name}`) : [`${folder}/${name}`]
  );
}

/** The path of every page, from the root of the checkout. */
export const allPages = (): string[] => ["README.md", ...pagesIn("docs").sort()];

export const readPage = (page: string): string => Deno.readTextFileSync(repoPath(page));

export function blocksOf(markdown: string): CodeBlock[] {
  return [...markdown.matchAll(/^```(.*)\n([^]*?)^```/gm)].map(([, info, text]) => {
    const file = /^(?:\/\/|#) ([\w/-]+\.\w+)\n/.exec(text)?.[1];
    return { info, text, file };
  });
}

/** The text under a heading of the second level, up to the next such heading. */
export function sectionOf(markdown: string, heading: string): string {
  const section = markdown.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
  if (section === undefined) throw new Error(`The page has no heading "${heading}"`);
  return section;
}

/** The cells of each table, without its heading. */
export function tablesOf(markdown: string): string[][][] {
  const cellsOf = (row: string) => row.split("|").slice(1, -1).map((cell) => cell.trim());
  return [...markdown.matchAll(/(^\|.*\n)+/gm)]
    .map(([table]) => table.trimEnd().split("\n").slice(2).map(cellsOf));
}

/** The words of a text that stand between backticks. */
export function namesIn(text: string): string[] {
  return [...text.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
}
