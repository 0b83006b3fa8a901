import { Link } from "wouter";
import { PageHeader } from "../ui/page.js";

export function NotFound() {
  return (
    <>
      <PageHeader title="Page not found" description="There is nothing at this address." />
      <p>
        <Link href="/">Go to the start page</Link>
      </p>
    </>
  );
}
