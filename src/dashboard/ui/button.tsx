import type { ComponentProps, ReactNode } from "react";
import { Link } from "wouter";

export interface ButtonLook {
  variant?: "primary" | "danger" | "quiet";
  size?: "small";
}

export type ButtonProps = ButtonLook & ComponentProps<"button">;

const classOf = (...names: (string | undefined)[]) => ["button", ...names].filter(Boolean).join(" ");

export function Button({ variant, size, className, ...rest }: ButtonProps) {
  return <button type="button" className={classOf(variant, size, className)} {...rest} />;
}

export function LinkButton({ variant, size, href, children }: ButtonLook & { href: string; children: ReactNode }) {
  return (
    <Link href={href} className={classOf(variant, size)}>
      {children}
    </Link>
  );
}
