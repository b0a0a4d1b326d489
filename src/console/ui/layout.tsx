import { type ReactNode, useEffect } from "react";

interface Headed {
  title: string;
  about?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

/** With `fill`, the page takes the window's height, for content that scrolls by itself. */
export function Page({ title, about, actions, fill, children }: Headed & { fill?: boolean }): ReactNode {
  useEffect(() => {
    document.title = `${title} · Tidemark`;
  }, [title]);
  return (
    <div className={fill ? "page fill" : "page"}>
      <header className="page-head">
        <div className="grow">
          <h1>{title}</h1>
          {about && <div className="muted">{about}</div>}
        </div>
        {actions}
      </header>
      {children}
    </div>
  );
}

export function Card({ title, about, actions, children }: Headed): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <header className="card-head">
        <div className="grow">
          <h2>{title}</h2>
          {about && <p className="muted small">{about}</p>}
        </div>
        {actions}
      </header>
      {children}
    </section>
  );
}

/** A heading that is "" marks the column of buttons. */
export function Table({ headings, children }: { headings: readonly string[]; children: ReactNode }): ReactNode {
  return (
    <div className="table-scroll">
      <table className="table">
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading} scope="col">
                {heading || <span className="unseen">Actions</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function Facts({ facts }: { facts: Readonly<Record<string, ReactNode>> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(facts).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
