interface Creator<Row> {
  create(args: { data: NoInfer<Row> }): Promise<unknown>;
  createMany(args: { data: NoInfer<Row>[] }): Promise<unknown>;
}

const FEW_ROWS = 3;
/** The query compiler's memory grows with the largest statement that it has seen, and never shrinks. */
const ROWS_AT_ONCE = 500;

/** Prisma keeps the plan of `create`, but compiles each `createMany` anew, which costs as much as a few rows. */
export async function createAll<Row>(model: Creator<Row>, rows: readonly Row[]): Promise<void> {
  if (rows.length <= FEW_ROWS) {
    for (const data of rows) await model.create({ data });
    return;
  }
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    await model.createMany({ data: rows.slice(start, start + ROWS_AT_ONCE) });
  }
}
