import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import { useAbilities } from "../shell/abilities.js";

interface PageHeaderProps {
  title: string;
  /** The list that this page belongs to. */
  back?: { href: string; label: string };
  badge?: ReactNode;
  description?: ReactNode;
  actions?: ReactNode;
}

/** A page's heading, which also names the browser's tab. */
export function PageHeader({ title, back, badge, description, actions }: PageHeaderProps) {
  const { isPortal } = useAbilities();
  useEffect(() => {
    document.title = isPortal ? title : `${title} · Hookwright`;
  }, [title, isPortal]);
  return (
    <div className="page-header">
      <div>
        {back && (
          <Link className="back-link" href={back.href}>
            {back.label}
          </Link>
        )}
        <div className="row">
          <h1>{title}</h1>
          {badge}
        </div>
        {description && <p className="muted">{description}</p>}
      </div>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

interface CardProps {
  title?: string;
  description?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Card({ title, description, actions, children }: CardProps) {
  return (
    <section className="card">
      {(title || actions) && (
        <div className="row spread">
          <div>
            {title && <h2>{title}</h2>}
            {description && <p className="muted">{description}</p>}
          </div>
          {actions && <div className="row">{actions}</div>}
        </div>
      )}
      {children}
    </section>
  );
}

/** Names and values. A row whose value is unset, false or empty is left out. */
export function DefinitionList({ items }: { items: [name: string, value: ReactNode][] }) {
  const shown = items.filter(([, value]) => value === 0 || value);
  return (
    <dl className="definitions">
      {shown.map(([name, value], index) => (
        <div key={index}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
