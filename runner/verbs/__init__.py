"""One public function per file, named as the file is. The commands are a skin on these."""
