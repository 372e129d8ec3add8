/** A file may be a stranger's, and a terminal obeys control characters. */
export function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, '·');
}
