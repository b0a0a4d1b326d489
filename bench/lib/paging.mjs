export const PAGE_SIZE = 5000;

/** Reads a change feed to its end. `fetchPage(mark, limit)` resolves to `{ records, mark }`. */
export async function readAllPages(fetchPage, mark) {
  const records = [];
  for (;;) {
    const page = await fetchPage(mark, PAGE_SIZE);
    records.push(...page.records);
    mark = page.mark;
    if (page.records.length < PAGE_SIZE) return { records, mark };
  }
}
