import { memo, type ReactNode } from "react";
import type { PagedList } from "../client/use-paged-list.js";
import { Button } from "./button.js";
import { QueryState } from "./states.js";

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;
  /** `number` and `actions` stand to the right, and `actions` hides its header. `wide` takes the spare room. */
  kind?: "number" | "actions" | "wide";
}

interface TableProps<Row> {
  /** The table's name, for screen readers. */
  label: string;
  /** A column may be `false`, so that one can depend on a condition. */
  columns: (Column<Row> | false)[];
  /** By default the row's `id`. */
  rowKey?: (row: Row) => string;
  /** Shown in place of a table without rows. */
  empty: ReactNode;
}

const idOf = (row: unknown) => (row as { id: string }).id;

function Cells<Row>({ row, columns }: { row: Row; columns: TableProps<Row>["columns"] }) {
  return (
    <tr>
      {columns.map(
        (column) =>
          column && (
            <td key={column.header} className={column.kind} data-label={column.header}>
              <div>{column.cell(row)}</div>
            </td>
          ),
      )}
    </tr>
  );
}

const TableRow = memo(Cells) as typeof Cells;

/** At phone width each row becomes a block of labelled values. */
export function Table<Row>({ label, columns, rows, rowKey = idOf, empty }: TableProps<Row> & { rows: Row[] }) {
  if (rows.length === 0) return <div className="table-frame">{empty}</div>;
  return (
    <div className="table-frame">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(
              (column) =>
                column && (
                  <th key={column.header} scope="col" className={column.kind}>
                    <span className={column.kind === "actions" ? "visually-hidden" : undefined}>{column.header}</span>
                  </th>
                ),
            )}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <TableRow key={rowKey(row)} row={row} columns={columns} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A table of a `usePagedList`, with its loading, empty and error states and its pager. */
export function PagedTable<Row>({ list, ...table }: TableProps<Row> & { list: PagedList<Row> }) {
  return (
    <>
      <QueryState query={list}>{(rows) => <Table {...table} rows={rows} />}</QueryState>
      {(list.previous || list.next) && (
        <nav className="row end" aria-label={`Pages of ${table.label}`}>
          <span className="muted">Page {list.page}</span>
          <Button size="small" disabled={!list.previous} onClick={list.previous}>
            Previous
          </Button>
          <Button size="small" disabled={!list.next} onClick={list.next}>
            Next
          </Button>
        </nav>
      )}
    </>
  );
}
