"""What a model is: its file, expressions and laws. One definition feeds engines and theory."""
