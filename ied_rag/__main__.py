from ied_rag.cli import main

raise SystemExit(main())
