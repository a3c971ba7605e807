"""What the receiver gets from each packet, drawn afresh in every slot."""
